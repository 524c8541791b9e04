// What the test programs share. Each runs in a folder that has a new pair of books, `a` and `b`.

#define _GNU_SOURCE

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <otmac.h>

#define CHECK(fact) check(fact, #fact, __FILE__, __LINE__)
#define OK(call) CHECK((call) == OTMAC_OK)
#define GIVES(call, code, reason) CHECK((call) == (code) && reason_is(reason))
#define NULL_IS_REFUSED(call) GIVES(call, OTMAC_USAGE, "null_pointer")

static inline void check(bool holds, const char *fact, const char *file, int line) {
    if (holds) return;
    const char *reason, *message;
    otmac_error_reason(&reason);
    otmac_error_message(&message);
    fprintf(stderr, "%s:%d: not so: %s\nlast error: %s: %s\n", file, line, fact, reason, message);
    _exit(1);
}

static inline bool reason_is(const char *expected) {
    const char *reason;
    return otmac_error_reason(&reason) == OTMAC_OK && !strcmp(reason, expected);
}

static inline bool message_has(const char *words) {
    const char *message;
    return otmac_error_message(&message) == OTMAC_OK && strstr(message, words);
}

static inline bool same(const uint8_t *bytes, size_t len, const char *text) {
    return bytes && len == strlen(text) && !memcmp(bytes, text, len);
}

static inline otmac_book *open_book(const char *path) {
    otmac_book *book;
    OK(otmac_book_open(&book, path));
    return book;
}

static inline uint64_t figure(const otmac_book *book, int field) {
    otmac_status *status;
    uint64_t value;
    OK(otmac_book_status(book, &status));
    OK(otmac_status_get(status, &value, field));
    OK(otmac_status_free(status));
    return value;
}

static inline otmac_options *options_for_rounds(void) {
    otmac_options *options;
    OK(otmac_options_new(&options));
    OK(otmac_options_set(options, OTMAC_OPTION_PROVISIONAL, 1));
    return options;
}

// Feeds `to` what `from` has to send, as far as the next thing that it hands over.
static inline int pass(otmac_session *from, otmac_session *to, const uint8_t **message, size_t *len) {
    const uint8_t *output;
    size_t output_len, taken;
    OK(otmac_session_output(from, &output, &output_len));
    int code = otmac_session_feed(to, message, len, &taken, output, output_len);
    OK(otmac_session_consume_output(from, taken));
    CHECK((code == OTMAC_OK) == (*message != NULL));
    return code;
}

static inline void shake_hands(otmac_session **a, otmac_session **b, const otmac_options *options) {
    otmac_book *book_a = open_book("a"), *book_b = open_book("b");
    OK(otmac_session_connect(a, book_a, options));
    OK(otmac_session_accept(b, book_b, options));
    OK(otmac_book_free(book_a));
    OK(otmac_book_free(book_b));
    const uint8_t *message;
    size_t len;
    for (int trip = 0; trip < 3; trip++) {
        CHECK(pass(*a, *b, &message, &len) == OTMAC_PENDING);
        CHECK(pass(*b, *a, &message, &len) == OTMAC_PENDING);
    }
}

// The two ends of a connection. The first is book a's.
struct link {
    int sockets[2];
    otmac_connection *ends[2];
};

static inline void *accept_link(void *shared) {
    struct link *link = shared;
    otmac_book *book = open_book("b");
    otmac_options *options = options_for_rounds();
    OK(otmac_connection_accept(&link->ends[1], book, options, link->sockets[1]));
    OK(otmac_options_free(options));
    OK(otmac_book_free(book));
    return NULL;
}

static inline void open_link(struct link *link) {
    pthread_t responder;
    CHECK(!socketpair(AF_UNIX, SOCK_STREAM, 0, link->sockets));
    CHECK(!pthread_create(&responder, NULL, accept_link, link));
    otmac_book *book = open_book("a");
    otmac_options *options = options_for_rounds();
    OK(otmac_connection_connect(&link->ends[0], book, options, link->sockets[0]));
    OK(otmac_options_free(options));
    OK(otmac_book_free(book));
    CHECK(!pthread_join(responder, NULL));
}

static inline void close_link(struct link *link) {
    for (int end = 0; end < 2; end++) {
        OK(otmac_connection_free(link->ends[end]));
        CHECK(!close(link->sockets[end]));
    }
}
