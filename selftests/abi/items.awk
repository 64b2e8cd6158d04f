# SPDX-License-Identifier: MIT
# From clang's dump of declarations and macros to one line for each thing whose
# name has the prefix. Figures are left as {expressions} for the compiler.

function ours(name)
{
	return tolower(name) ~ "^_*" prefix
}

{
	# A declaration's name is the last word before its quoted type.
	split($0, part, "'")
	type = part[2]
	gsub(/_Bool/, "bool", type)
	count = split(part[1], word, " ")
	name = word[count]
}

/^[|`]-/ {
	record = ""
	enumeration = ours(name) ? name : "-"
}

/^[|`]-RecordDecl .* definition$/ && ours($(NF - 1)) {
	record = $(NF - 2) " " $(NF - 1)
	print record " size {sizeof(" record ")}"
}

/^[| ] [|`]-(Indirect)?FieldDecl / && record && name ~ /^[a-z_0-9]+$/ && type !~ /anonymous/ {
	print record " at {offsetof(" record ", " name ")} size {sizeof(((" record " *)0)->" name ")} " \
		name ": " type
}

/-EnumConstantDecl / && ours(name) {
	print "enum " enumeration " " name " {" name "}"
}

/^[|`]-FunctionDecl / && ours(name) {
	print "function " name " " type
}

/^[|`]-TypedefDecl / && ours(name) {
	print "typedef " name " " type
}

$1 == "#define" && NF > 2 && ours($2) && $2 !~ /\(/ {
	print "define " $2 " " ($3 ~ /^"/ ? $3 : "{" $2 "}")
}
