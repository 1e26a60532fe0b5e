/* Times asn1c's ULP codec, on the line protocol of peer.escript. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "ULP-PDU.h"

enum { MAX_PDUS = 4096 };

static struct pdu {
	unsigned char *bytes;
	size_t size;
	void *value;
} pdus[MAX_PDUS];

static long long now(void) {
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000000LL + t.tv_nsec;
}

static int decode(struct pdu *p, void **value) {
	return uper_decode_complete(NULL, &asn_DEF_ULP_PDU, value, p->bytes, p->size).code == RC_OK;
}

/* asn1c cannot decode into a used value, so freeing is part of the cost. */
static int decode_and_free(struct pdu *p) {
	void *value = NULL;
	int ok = decode(p, &value);
	ASN_STRUCT_FREE(asn_DEF_ULP_PDU, value);
	return ok;
}

static int encode(struct pdu *p) {
	static unsigned char out[1 << 17];
	return uper_encode_to_buffer(&asn_DEF_ULP_PDU, p->value, out, sizeof out).encoded > 0;
}

static void from_hex(struct pdu *p, char *hex) {
	*p = (struct pdu){(unsigned char *)hex, strlen(hex) / 2, NULL};
	for (size_t i = 0; i < p->size; i++)
		p->bytes[i] = strtol((char[]){hex[2 * i], hex[2 * i + 1], 0}, NULL, 16);
}

int main(void) {
	char *line = NULL, *hex;
	size_t room = 0;
	while (getline(&line, &room, stdin) > 0) {
		int (*call)(struct pdu *) = strcmp(strtok(line, " "), "decode") ? encode : decode_and_free;
		int ok = !strcmp(strtok(NULL, " "), "ulp"), count = 0;
		long rounds = atol(strtok(NULL, " "));
		for (; ok && count < MAX_PDUS && (hex = strtok(NULL, " \n")); count++) {
			from_hex(&pdus[count], hex);
			ok = decode(&pdus[count], &pdus[count].value);
		}
		long long start = now();
		while (ok && rounds-- > 0)
			for (int i = 0; i < count; i++)
				ok &= call(&pdus[i]);
		if (ok)
			printf("%lld\n", now() - start);
		else
			puts("unsupported");
		fflush(stdout);
		while (count-- > 0)
			ASN_STRUCT_FREE(asn_DEF_ULP_PDU, pdus[count].value);
	}
	return 0;
}
