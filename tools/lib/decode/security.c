// SPDX-License-Identifier: MIT
/* The configuration word, and security mode 5 of EN 13757-7. */
#include <string.h>

#if WITH_AES
#include <nettle/aes.h>
#include <nettle/memxor.h>
#endif

#include "decode.h"

#define BLOCK 16
#define MODE_AES_CBC 5
#define MODE_LAST_DEFINED 15

unsigned int decode_security_mode(const struct telegram *telegram)
{
	return telegram->configuration >> 8 & 0x1F;
}

size_t decode_encrypted_len(const struct telegram *telegram)
{
	if (decode_security_mode(telegram) != MODE_AES_CBC)
		return 0;
	return (size_t)BLOCK * (telegram->configuration >> 4 & 0x0F);
}

static bool starts_with_fillers(const uint8_t *bytes)
{
	return bytes[0] == DIF_FILLER && bytes[1] == DIF_FILLER;
}

#if WITH_AES
/* Returns NULL with the body decrypted, or why it is as it was. */
static const char *decrypt(const struct decoded *decoded,
			   struct telegram *telegram, size_t len)
{
	const uint8_t *secondary = telegram->secondary;
	uint8_t plain[BODY_MAX], iv[BLOCK];
	struct aes128_ctx aes;

	if (!decoded->has_key)
		return "encrypted, and no key was given";
	if (!telegram->has_id && decoded->telegrams[0].has_id)
		secondary = decoded->telegrams[0].secondary;
	else if (!telegram->has_id && decoded->has_secondary)
		secondary = decoded->secondary;
	else if (!telegram->has_id)
		return "encrypted, and the key needs the meter's full secondary address";

	memcpy(iv, secondary + 4, 2);
	memcpy(iv + 2, secondary, 4);
	memcpy(iv + 6, secondary + 6, 2);
	memset(iv + 8, telegram->access_number, 8);

	aes128_set_decrypt_key(&aes, decoded->key);
	aes128_decrypt(&aes, len, plain, telegram->body);
	explicit_bzero(&aes, sizeof(aes));
	memxor(plain, iv, BLOCK);
	memxor(plain + BLOCK, telegram->body, len - BLOCK);

	if (!starts_with_fillers(plain))
		return telegram->has_id ?
			       "encrypted, and the key does not fit" :
			       "encrypted, and the key or the secondary address does not fit";
	memcpy(telegram->body, plain, len);
	return NULL;
}
#else
static const char *decrypt(const struct decoded *decoded,
			   struct telegram *telegram, size_t len)
{
	(void)decoded;
	(void)telegram;
	(void)len;
	return "encrypted, and this build has no AES";
}
#endif

/* One ciphertext in 65536 starts with two fillers, so ask for more than that. */
static bool was_decrypted_on_the_way(const struct telegram *telegram,
				     size_t len)
{
	struct wire_body body;

	decode_wire_init(&body, telegram->body, len);
	return starts_with_fillers(telegram->body) &&
	       decode_wire_parses(&body, 0);
}

static void unseal_mode_5(struct decoded *decoded, struct telegram *telegram)
{
	size_t len = decode_encrypted_len(telegram);
	const char *error;

	if (!len)
		return;
	if (len > telegram->body_len) {
		telegram->sealed_len = telegram->body_len;
		decode_problem(decoded, METERBUS_PROBLEM_DAMAGED,
			       "encrypted, and shorter than its header says");
		return;
	}
	error = decrypt(decoded, telegram, len);
	if (!error)
		return;
	if (was_decrypted_on_the_way(telegram, len)) {
		decode_warn(
			decoded,
			"the header says security mode 5, but the data is plain");
		return;
	}
	telegram->sealed_len = len;
	decode_problem(decoded, METERBUS_PROBLEM_ENCRYPTED, error);
}

void decode_unseal(struct decoded *decoded, struct telegram *telegram)
{
	unsigned int mode = decode_security_mode(telegram);

	memcpy(telegram->body,
	       telegram->frame + FRAME_DATA + telegram->header_len,
	       telegram->body_len);
	telegram->sealed_len = 0;

	if (mode == MODE_AES_CBC) {
		unseal_mode_5(decoded, telegram);
	} else if (mode > MODE_LAST_DEFINED) {
		/* Old meters put anything here. */
		decode_warn(
			decoded,
			decode_keepf(
				decoded,
				"configuration word %04X names no security mode; read as plain",
				telegram->configuration));
	} else if (mode) {
		telegram->sealed_len = telegram->body_len;
		decode_problem(
			decoded, METERBUS_PROBLEM_ENCRYPTED,
			decode_keepf(
				decoded,
				"encrypted in security mode %u; only mode 5 can be read",
				mode));
	}
}
