// A child cannot tag with its parent's handles, and does not wait for a lock that it inherited.

#include "expect.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/syscall.h>

static pid_t pretended;

// Stands in for the C library's, so that a child can have its parent's id, as a later descendant may.
pid_t getpid(void) {
    return pretended ? pretended : (pid_t)syscall(SYS_getpid);
}

static otmac_tag_key *key;
static otmac_book *book;
static otmac_options *options;
static otmac_session *a, *b;
static struct link wire;
static uint8_t tag[OTMAC_POLY189_TAG_BYTES];
static char record[OTMAC_RECORD_BYTES(0)];
static size_t len;

#define FORKED(call) GIVES(call, OTMAC_USAGE, "forked")

static void all_is_refused(void) {
    const uint8_t *bytes;
    otmac_session *session;
    FORKED(otmac_tag(key, tag, sizeof tag, &len, "pay 99", 6));
    FORKED(otmac_book_tag(book, record, sizeof record, "", 0, "", 0));
    FORKED(otmac_session_connect(&session, book, options));
    FORKED(otmac_session_send(a, "pay 99", 6));
    FORKED(otmac_session_output(a, &bytes, &len));
    FORKED(otmac_connection_send(wire.ends[0], "pay 99", 6));
    FORKED(otmac_connection_receive(wire.ends[1], &bytes, &len));
}

static void reopens_the_book(void) {
    OK(otmac_book_free(book));
    OK(otmac_session_free(a));
    book = open_book("a");
    OK(otmac_book_tag(book, record, sizeof record, "", 0, "", 0));
}

static void in_child(pid_t (*split)(void), void (*test)(void)) {
    int status;
    pid_t child = split();
    if (child == 0) {
        alarm(60);
        test();
        // A new program, so that Valgrind does not count the parent's memory as the child's leak.
        execlp("true", "true", (char *)NULL);
        _exit(1);
    }
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static void *lease(void *unused) {
    uint64_t in_hand;
    OK(otmac_session_reserve(a, &in_hand, 20));
    return unused;
}

static void *receive(void *unused) {
    const uint8_t *bytes;
    size_t bytes_len;
    OK(otmac_connection_receive(wire.ends[1], &bytes, &bytes_len));
    CHECK(same(bytes, bytes_len, "pay 10"));
    return unused;
}

// One thread waits within the book for its file, and one within the connection for a message.
static void forks_while_threads_wait(void) {
    pthread_t leasing, receiving;
    int file = open("a", O_RDONLY);
    CHECK(!flock(file, LOCK_SH));
    CHECK(!pthread_create(&leasing, NULL, lease, NULL));
    CHECK(!pthread_create(&receiving, NULL, receive, NULL));
    usleep(100000);
    in_child(fork, all_is_refused);
    CHECK(!flock(file, LOCK_UN) && !close(file));
    OK(otmac_connection_send(wire.ends[0], "pay 10", 6));
    CHECK(!pthread_join(leasing, NULL) && !pthread_join(receiving, NULL));
}

int main(void) {
    uint8_t secret[OTMAC_POLY189_KEY_BYTES];
    OK(otmac_tag_key_generate(&key, secret, sizeof secret, "poly189"));
    book = open_book("a");
    options = options_for_rounds();
    shake_hands(&a, &b, options);
    open_link(&wire);

    in_child(fork, all_is_refused);
    in_child(_Fork, all_is_refused); // which runs no handlers
    pretended = getpid();
    in_child(fork, all_is_refused);
    pretended = 0;
    forks_while_threads_wait();

    uint64_t next = figure(book, OTMAC_STATUS_NEXT_KEY);
    in_child(fork, reopens_the_book);
    CHECK(figure(book, OTMAC_STATUS_NEXT_KEY) == next + 1);

    const uint8_t *bytes;
    OK(otmac_tag(key, tag, sizeof tag, &len, "pay 10", 6));
    OK(otmac_session_send(a, "pay 10", 6));
    OK(pass(a, b, &bytes, &len));

    close_link(&wire);
    OK(otmac_session_free(a));
    OK(otmac_session_free(b));
    OK(otmac_options_free(options));
    OK(otmac_book_free(book));
    OK(otmac_tag_key_free(key));
}
