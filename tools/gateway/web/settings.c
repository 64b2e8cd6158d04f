// SPDX-License-Identifier: MIT
/* The keys of [web]. */

#include <string.h>

#include "common/options/listener.h"
#include "gateway/config/keys.h"
#include "web.h"

static struct web_config *settings(struct loader *loader)
{
	return loader->settings;
}

static void set_listen(struct loader *loader, const char *value)
{
	if (!endpoint_is_valid(value))
		value_wrong(loader, "a port, or HOST:PORT", value);
	settings(loader)->listen = value_copy(loader, value);
}

static void set_password_file(struct loader *loader, const char *value)
{
	settings(loader)->password = value_password(loader, value);
}

static const char *read_pem(struct loader *loader, const char *value,
			    const char *mark, const char *what)
{
	const char *path = value_path(loader, value);
	char *text = load_text_file(path);

	if (!text) {
		value_unusable(loader, "read", path);
		return NULL;
	}
	if (!strstr(text, mark))
		mistake(loader, "%s: expected %s in PEM format in %s",
			loader->key, what, path);
	return config_keep(loader->config, text);
}

static void set_cert_file(struct loader *loader, const char *value)
{
	settings(loader)->cert = read_pem(loader, value, "CERTIFICATE-----",
					  "a certificate");
}

static void set_key_file(struct loader *loader, const char *value)
{
	settings(loader)->key = read_pem(loader, value, "PRIVATE KEY-----",
					 "a private key");
}

static void set_hosts(struct loader *loader, const char *value)
{
	if (strpbrk(value, "/*[]") ||
	    (strchr(value, ':') && strchr(value, ':') == strrchr(value, ':')))
		value_wrong(loader, "host names without a port, between commas",
			    value);
	settings(loader)->hosts = value_copy(loader, value);
}

static void set_title(struct loader *loader, const char *value)
{
	settings(loader)->title = value_copy(loader, value);
}

static void set_allow_changes(struct loader *loader, const char *value)
{
	settings(loader)->allow_changes = value_yes(loader, value);
}

static void finish(struct loader *loader)
{
	const struct web_config *web = settings(loader);

	if (!web->listen)
		mistake(loader, "expected 'listen = PORT' in [web]");
	else if (!web->password && !web_is_loopback(web->listen))
		mistake(loader,
			"expected a password_file, since others can reach %s and readings are personal data",
			web->listen);
	if (!web->cert != !web->key)
		mistake(loader, "expected both cert_file and key_file");
	else if (web->cert && !web_tls_works(web))
		mistake(loader,
			"expected a certificate in cert_file, and its own key, without a passphrase, in key_file");
	loader->config->interactive = true;
}

static const struct key keys[] = {
	{ "listen", set_listen, KEY_WORD },
	{ "password_file", set_password_file, KEY_TEXT },
	{ "cert_file", set_cert_file, KEY_TEXT },
	{ "key_file", set_key_file, KEY_TEXT },
	{ "hosts", set_hosts, KEY_WORD },
	{ "title", set_title, KEY_NAME },
	{ "allow_changes", set_allow_changes, KEY_WORD },
	{ 0 },
};

const struct section web_section = {
	.keys = keys,
	.size = sizeof(struct web_config),
	.finish = finish,
	.output = &web_sink,
};
