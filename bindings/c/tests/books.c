// Books tag, verify, accept once and refill, and a mistake costs no key.

#include "expect.h"

#include <sys/random.h>
#include <sys/resource.h>
#include <sys/stat.h>

static otmac_book *a, *b;

static void tags_and_verifies(void) {
    char record[OTMAC_RECORD_BYTES(5)];
    GIVES(otmac_book_tag(a, record, sizeof record - 1, "order", 5, "pay 10", 6), OTMAC_USAGE, "short_buffer");
    NULL_IS_REFUSED(otmac_book_tag(a, NULL, sizeof record, "order", 5, "pay 10", 6));
    CHECK(figure(a, OTMAC_STATUS_NEXT_KEY) == 0);
    OK(otmac_book_tag(a, record, sizeof record, "first", 5, "", 0));
    OK(otmac_book_tag(a, record, sizeof record, "order", 5, "pay 10", 6));
    CHECK(figure(a, OTMAC_STATUS_NEXT_KEY) == 2);

    uint64_t key, keys = figure(b, OTMAC_STATUS_KEYS);
    size_t len = strlen(record);
    for (int once = 0; once < 2; once++) {
        __typeof__(otmac_book_verify) *verify = once ? otmac_book_verify_once : otmac_book_verify;
        GIVES(verify(b, &key, record, len, "order", 5, "pay 99", 6), OTMAC_NOT_AUTHENTIC, "mismatch");
        GIVES(verify(b, &key, record, len, "other", 5, "pay 10", 6), OTMAC_NOT_AUTHENTIC, "other_name");
        GIVES(verify(a, &key, record, len, "order", 5, "pay 10", 6), OTMAC_NOT_AUTHENTIC, "own_tag");
        GIVES(verify(b, &key, "\xff", 1, "order", 5, "pay 10", 6), OTMAC_NOT_AUTHENTIC, "malformed_tag");
        for (size_t cut = 0; cut < len; cut++)
            GIVES(verify(b, &key, record, cut, "order", 5, "pay 10", 6), OTMAC_NOT_AUTHENTIC, "malformed_tag");
        NULL_IS_REFUSED(verify(b, NULL, record, len, "order", 5, "pay 10", 6));
        CHECK(figure(b, OTMAC_STATUS_LEFT_TO_VERIFY) == keys);
        OK(verify(b, &key, record, len, "order", 5, "pay 10", 6));
        CHECK(key == 1);
    }
    GIVES(otmac_book_verify_once(b, &key, record, len, "order", 5, "pay 10", 6), OTMAC_ALREADY_USED, "already_used");
    CHECK(figure(b, OTMAC_STATUS_LEFT_TO_VERIFY) == keys - 1);

    const char *hint;
    bool took_effect;
    OK(otmac_error_hint(&hint));
    OK(otmac_error_took_effect(&took_effect));
    CHECK(strstr(hint, "tag it again") && !took_effect);
}

static void tags_in_place(void) {
    char both[OTMAC_RECORD_BYTES(5)] = "orderpay 10";
    uint64_t key;
    OK(otmac_book_tag(a, both, sizeof both, both, 5, both + 5, 6));
    CHECK(otmac_book_tag(NULL, both, sizeof both, "", 0, "", 0) == OTMAC_USAGE);
    OK(otmac_book_verify(b, &key, both, strlen(both), "order", 5, "pay 10", 6));

    // A record with more after it is refused in words that name the cause.
    size_t len = strlen(both);
    CHECK(otmac_book_verify(b, &key, both, len + 1, "order", 5, "pay 10", 6) == OTMAC_NOT_AUTHENTIC);
    CHECK(message_has("NUL"));
    char two[2 * sizeof both + 1];
    sprintf(two, "%s\n%s\n", both, both);
    OK(otmac_book_verify(b, &key, two, len + 1, "order", 5, "pay 10", 6));
    CHECK(otmac_book_verify(b, &key, two, strlen(two), "order", 5, "pay 10", 6) == OTMAC_NOT_AUTHENTIC);
    CHECK(message_has("more than one line"));
    sprintf(two, "\xef\xbb\xbf%s\r\n", both);
    OK(otmac_book_verify(b, &key, two, strlen(two), "order", 5, "pay 10", 6));
}

static void the_longest_record_fits(void) {
    static const char name[4097];
    size_t room = OTMAC_RECORD_BYTES(sizeof name);
    char *record = malloc(room);
    uint64_t key = figure(a, OTMAC_STATUS_NEXT_KEY);
    GIVES(otmac_book_tag(a, record, room, name, sizeof name, "", 0), OTMAC_USAGE, "past_limit");
    CHECK(figure(a, OTMAC_STATUS_NEXT_KEY) == key);
    OK(otmac_book_tag(a, record, OTMAC_RECORD_BYTES(4096), name, 4096, "", 0));
    CHECK(strlen(record) > 4 * 4096);
    OK(otmac_book_verify(b, &key, record, strlen(record), name, 4096, "", 0));
    free(record);
}

static void a_limit_on_files_is_a_code(void) {
    char record[OTMAC_RECORD_BYTES(0)];
    struct rlimit old;
    CHECK(!getrlimit(RLIMIT_FSIZE, &old));
    CHECK(!setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, old.rlim_max}));
    int code = otmac_book_tag(a, record, sizeof record, "", 0, "", 0);
    CHECK(!setrlimit(RLIMIT_FSIZE, &old) && code == OTMAC_IO);
    OK(otmac_book_tag(a, record, sizeof record, "", 0, "", 0));
}

static void an_exposed_book_is_made_private(void) {
    const char *notice;
    struct stat found;
    do OK(otmac_take_notice(&notice));
    while (*notice);
    CHECK(!chmod("a", 0644));
    OK(otmac_book_free(open_book("a")));
    OK(otmac_take_notice(&notice));
    CHECK(strstr(notice, "was exposed") && !stat("a", &found) && (found.st_mode & 0777) == 0600);
}

static void refills(void) {
    uint64_t keys = figure(a, OTMAC_STATUS_KEYS);
    size_t len = figure(a, OTMAC_STATUS_BYTES_PER_BATCH) + 2 * figure(a, OTMAC_STATUS_BYTES_PER_TAG);
    uint8_t material[256] = {0};
    char hex[2 * sizeof material + 1];
    CHECK(len <= sizeof material);
    CHECK(otmac_book_refill(a, 2, material, len, OTMAC_ENCODING_RAW) == OTMAC_MATERIAL);
    CHECK(!getentropy(material, len));
    for (size_t at = 0; at < len; at++) sprintf(hex + 2 * at, "%02x", material[at]);
    GIVES(otmac_book_refill(a, 3, material, len, OTMAC_ENCODING_RAW), OTMAC_MATERIAL, "out_of_turn");
    GIVES(otmac_book_refill(a, 2, material, len, 99), OTMAC_USAGE, "bad_request");
    OK(otmac_book_refill(a, 2, material, len, OTMAC_ENCODING_RAW));

    otmac_status *status;
    const char *first, *second, *id;
    uint64_t value;
    OK(otmac_book_status(a, &status));
    GIVES(otmac_status_get(status, &value, OTMAC_SESSION_FAILED), OTMAC_USAGE, "bad_request");
    GIVES(otmac_status_fingerprint(status, &first, 0), OTMAC_USAGE, "bad_request");
    GIVES(otmac_status_fingerprint(status, &first, 3), OTMAC_USAGE, "bad_request");
    OK(otmac_status_fingerprint(status, &first, 1));
    OK(otmac_status_fingerprint(status, &second, 2));
    OK(otmac_status_book_id(status, &id));
    CHECK(strlen(id) == 32 && !strncmp(id, first, 32) && !strncmp(second, hex, 32));
    GIVES(otmac_book_refill_expecting(b, 2, hex, 2 * len, OTMAC_ENCODING_HEX, "?"), OTMAC_USAGE, "bad_request");
    GIVES(otmac_book_refill_expecting(b, 2, hex, 2 * len, OTMAC_ENCODING_HEX, first), OTMAC_MATERIAL, "other_batch");
    OK(otmac_book_refill_expecting(b, 2, hex, 2 * len, OTMAC_ENCODING_HEX, second));
    OK(otmac_status_free(status));
    CHECK(figure(b, OTMAC_STATUS_KEYS) == keys + 2 && figure(b, OTMAC_STATUS_BATCHES) == 2);
}

static void *tag_until_empty(void *uses) {
    char record[OTMAC_RECORD_BYTES(0)];
    int code;
    while ((code = otmac_book_tag(a, record, sizeof record, "", 0, "", 0)) == OTMAC_OK) {
        uint64_t key;
        OK(otmac_book_verify(b, &key, record, strlen(record), "", 0, "", 0));
        ((_Atomic int *)uses)[key]++;
    }
    GIVES(code, OTMAC_EXHAUSTED, "no_keys_left");
    return NULL;
}

static void threads_share_out_the_keys(void) {
    uint64_t next = figure(a, OTMAC_STATUS_NEXT_KEY), keys = figure(a, OTMAC_STATUS_KEYS);
    _Atomic int *uses = calloc(keys, sizeof *uses);
    pthread_t other;
    CHECK(!pthread_create(&other, NULL, tag_until_empty, uses));
    tag_until_empty(uses);
    CHECK(!pthread_join(other, NULL));
    for (uint64_t key = next; key < keys; key++) CHECK(uses[key] == 1);
    CHECK(figure(a, OTMAC_STATUS_LEFT_TO_TAG) == 0);
    free(uses);
}

static void warns_when_low(void) {
    char record[OTMAC_RECORD_BYTES(0)];
    const char *notice;
    OK(otmac_take_notice(&notice));
    CHECK(!*notice);
    while (figure(a, OTMAC_STATUS_LEFT_TO_TAG) > 7) OK(otmac_book_tag(a, record, sizeof record, "", 0, "", 0));
    OK(otmac_take_notice(&notice));
    CHECK(strstr(notice, "7") != NULL);
    OK(otmac_take_notice(&notice));
    CHECK(!*notice);
}

static void another_state_folder_does_not_know_the_book(void) {
    otmac_book *book;
    char record[OTMAC_RECORD_BYTES(0)];
    OK(otmac_book_open_in(&book, "a", "elsewhere"));
    CHECK(figure(book, OTMAC_STATUS_NEEDS_SKIP) == 1);
    GIVES(otmac_book_tag(book, record, sizeof record, "", 0, "", 0), OTMAC_NO_HISTORY, "no_history");
    OK(otmac_book_free(book));

    const char *message;
    GIVES(otmac_book_open(&book, "missing"), OTMAC_IO, "io");
    CHECK(otmac_book_free(book) == OTMAC_USAGE);
    OK(otmac_error_message(&message));
    CHECK(strstr(message, "missing") != NULL);
}

int main(void) {
    a = open_book("a");
    b = open_book("b");
    tags_and_verifies();
    tags_in_place();
    the_longest_record_fits();
    another_state_folder_does_not_know_the_book();
    a_limit_on_files_is_a_code();
    an_exposed_book_is_made_private();
    refills();
    warns_when_low();
    threads_share_out_the_keys();
    OK(otmac_book_free(a));
    OK(otmac_book_free(b));
}
