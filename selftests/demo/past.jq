# SPDX-License-Identifier: MIT
# Makes up a reading for each hour of the five weeks before each readout.

def digits($base; $count): [limit($count; recurse(. / $base | floor)) % $base];
def as_hex: "0123456789ABCDEF"[. : . + 1];
def base: if .header[1:2] == "C" then 10 else 16 end;

# A record of 32 bits or 8 decimal digits, with its number scaled by $factor.
def scaled($factor):
	base as $base
	| (.data | explode | map(. - if . > 57 then 55 else 48 end)) as $d
	| (reduce (6, 7, 4, 5, 2, 3, 0, 1) as $i (0; . * $base + $d[$i])) as $old
	| ($old * $factor | floor) as $new
	| ($new | digits($base; 8)) as $n
	| .value |= if . < $old then $new / ($old / . | round) else $new * (. / $old | round) end
	| .data = ([$n[1, 0, 3, 2, 5, 4, 7, 6] | as_hex] | add);

def is_scalable: (.header | test("^[08][4C]")) and .storage == 0 and .value > 0;

# About 1: little at night, most in the morning and the evening, and no two days alike.
def usage($time; $seed):
	[.3, .2, .2, .2, .3, .7, 1.6, 2.1, 1.5, 1, .9, 1, 1.3, 1, .8, .8, 1.1, 1.6, 2, 1.9, 1.5, 1.1, .7, .4][$time / 3600 % 24]
	* (1 + .35 * (($time / 86400 | floor) * 1.9 + $seed | sin)) * (1 + .2 * ($time + $seed | sin));

select(.records)
| . as $now
| (.id | tonumber) as $seed
| .records |= map(.scalable = is_scalable) | . as $marked
| (now / 3600 | floor * 3600) as $hour
| [foreach range(35 * 24) as $back (1; . - .00004 * usage($hour - 3600 * $back; $seed); [$hour - 3600 * $back, .])]
| reverse[] as [$time, $share]
| $now
| .time = ($time | todate)
| .records = [$marked.records[]
	| if .scalable | not then .
	elif .quantity | test("^(volume|energy|active_energy|reactive_energy)$") then scaled($share)
	elif .quantity | test("^(volume_flow|power)$") then scaled(usage($time; $seed))
	else . end
	| del(.scalable)]
