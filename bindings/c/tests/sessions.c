// Sessions as bytes in and out: only a verified message is 0, and only a true round is confirmed.

#include "expect.h"

static otmac_options *options;
static otmac_session *a, *b;
static const uint8_t *bytes;
static size_t len;

static uint64_t fact(const otmac_session *session, int field) {
    uint64_t value;
    OK(otmac_session_get(session, &value, field));
    return value;
}

static void free_both(void) {
    OK(otmac_session_free(a));
    OK(otmac_session_free(b));
}

// Feeds b all of a's output, with one bit changed in `text`.
static int pass_changed(const char *text) {
    uint8_t copy[256];
    size_t copy_len, taken;
    OK(otmac_session_output(a, &bytes, &copy_len));
    CHECK(copy_len <= sizeof copy);
    memcpy(copy, bytes, copy_len);
    OK(otmac_session_consume_output(a, copy_len));
    *(uint8_t *)memmem(copy, copy_len, text, strlen(text)) ^= 1;
    return otmac_session_feed(b, &bytes, &len, &taken, copy, copy_len);
}

static void succeeds(void) {
    shake_hands(&a, &b, options);
    CHECK(fact(b, OTMAC_SESSION_ESTABLISHED) == 1 && fact(b, OTMAC_SESSION_PEER_BATCHES) == 1);
    uint64_t in_hand;
    OK(otmac_session_reserve(a, &in_hand, 10));
    CHECK(in_hand == 10 && fact(a, OTMAC_SESSION_KEYS_SPENT) == 12 && fact(a, OTMAC_SESSION_KEYS_LEFT) == 97);

    OK(otmac_session_send(a, "pay 10", 6));
    OK(otmac_session_send(a, "", 0));
    GIVES(otmac_session_consume_output(a, (size_t)-1), OTMAC_USAGE, "bad_request");
    OK(pass(a, b, &bytes, &len));
    CHECK(same(bytes, len, "pay 10"));
    GIVES(otmac_session_unverified_bytes(b, &bytes, &len), OTMAC_USAGE, "bad_request");
    OK(pass(a, b, &bytes, &len));
    CHECK(same(bytes, len, ""));

    uint64_t before = fact(a, OTMAC_SESSION_RECORDS_SENT);
    for (int part = 0; part < 100; part++) {
        OK(otmac_session_send_provisional(a, "parity", 6));
        GIVES(pass(a, b, &bytes, &len), OTMAC_PROVISIONAL, "provisional");
        CHECK(bytes == NULL && len == 0);
        OK(otmac_session_unverified_bytes(b, &bytes, &len));
        CHECK(same(bytes, len, "parity"));
    }
    GIVES(otmac_session_confirm(a), OTMAC_USAGE, "bad_request");
    OK(otmac_session_begin_confirm(a));
    GIVES(otmac_session_confirm(a), OTMAC_PENDING, "pending");
    GIVES(pass(a, b, &bytes, &len), OTMAC_CONFIRM, "confirm");
    OK(otmac_session_begin_confirm(b));
    CHECK(otmac_session_confirm(b) == OTMAC_PENDING);
    CHECK(pass(b, a, &bytes, &len) == OTMAC_CONFIRM);
    CHECK(pass(b, a, &bytes, &len) == OTMAC_PENDING);
    OK(otmac_session_confirm(a));
    CHECK(pass(a, b, &bytes, &len) == OTMAC_PENDING);
    OK(otmac_session_confirm(b));
    OK(otmac_session_confirm(a)); // which begins no round
    CHECK(fact(a, OTMAC_SESSION_RECORDS_SENT) == before + 2);

    OK(otmac_session_end(a));
    CHECK(otmac_session_finish(a) == OTMAC_PENDING);
    GIVES(pass(a, b, &bytes, &len), OTMAC_END, "end");
    CHECK(otmac_session_finish(b) == OTMAC_PENDING);
    CHECK(pass(b, a, &bytes, &len) == OTMAC_END);
    CHECK(pass(b, a, &bytes, &len) == OTMAC_PENDING);
    OK(otmac_session_finish(a));
    CHECK(pass(a, b, &bytes, &len) == OTMAC_PENDING);
    OK(otmac_session_finish(b));
    OK(otmac_session_close_input(b));
    CHECK(fact(a, OTMAC_SESSION_RECORDS_CHECKED) == fact(b, OTMAC_SESSION_RECORDS_SENT));
    CHECK(fact(b, OTMAC_SESSION_RECORDS_CHECKED) == fact(a, OTMAC_SESSION_RECORDS_SENT) - 1); // the hello
    free_both();
}

static void a_changed_message_is_not_handed_over(void) {
    shake_hands(&a, &b, options);
    OK(otmac_session_send(a, "pay 10", 6));
    GIVES(pass_changed("pay 10"), OTMAC_NOT_AUTHENTIC, "mismatch");
    CHECK(bytes == NULL && len == 0 && fact(b, OTMAC_SESSION_FAILED) == 1);
    GIVES(otmac_session_close_input(a), OTMAC_NOT_AUTHENTIC, "cut");
    free_both();
}

static void a_changed_part_fails_its_round(void) {
    shake_hands(&a, &b, options);
    OK(otmac_session_send_provisional(a, "parity", 6));
    CHECK(pass_changed("parity") == OTMAC_PROVISIONAL && bytes == NULL);
    OK(otmac_session_begin_confirm(a));
    GIVES(pass(a, b, &bytes, &len), OTMAC_NOT_AUTHENTIC, "mismatch");
    CHECK(otmac_session_unverified_bytes(b, &bytes, &len) == OTMAC_USAGE);
    CHECK(otmac_session_confirm(b) == OTMAC_NOT_AUTHENTIC);
    CHECK(otmac_session_finish(b) == OTMAC_NOT_AUTHENTIC);
    free_both();
}

static void options_take_effect(void) {
    otmac_options *plain;
    OK(otmac_options_new(&plain));
    GIVES(otmac_options_set(plain, OTMAC_OPTION_MAX_MESSAGE, 1ull << 32), OTMAC_USAGE, "past_limit");
    GIVES(otmac_options_set(plain, OTMAC_OPTION_PROVISIONAL, 2), OTMAC_USAGE, "past_limit");
    GIVES(otmac_options_set(plain, 0, 0), OTMAC_USAGE, "bad_request");
    static const char name[256];
    OK(otmac_options_set_name(plain, name, sizeof name - 1));
    GIVES(otmac_options_set_name(plain, name, sizeof name), OTMAC_USAGE, "past_limit");
    OK(otmac_options_set(plain, OTMAC_OPTION_MAX_MESSAGE, 5));
    shake_hands(&a, &b, plain);
    CHECK(fact(a, OTMAC_SESSION_MAX_MESSAGE) == 5);
    GIVES(otmac_session_send(a, "pay 10", 6), OTMAC_USAGE, "past_limit");
    OK(otmac_session_send_provisional(a, "?", 1));
    CHECK(pass(a, b, &bytes, &len) == OTMAC_NOT_AUTHENTIC);
    free_both();

    otmac_book *book_a = open_book("a"), *book_b = open_book("b");
    OK(otmac_options_set_name(plain, "db", 2));
    OK(otmac_session_connect(&a, book_a, plain));
    OK(otmac_session_accept(&b, book_b, options));
    CHECK(pass(a, b, &bytes, &len) == OTMAC_PENDING && pass(b, a, &bytes, &len) == OTMAC_PENDING);
    GIVES(pass(a, b, &bytes, &len), OTMAC_NOT_AUTHENTIC, "other_name");
    CHECK(figure(book_b, OTMAC_STATUS_TAGS_CHECKED) == 1);
    free_both();

    // A watermark that is too high stops the initiator, at no cost.
    uint64_t next = figure(book_a, OTMAC_STATUS_NEXT_KEY), watermark = figure(book_b, OTMAC_STATUS_WATERMARK);
    CHECK(0 < watermark && watermark < next);
    OK(otmac_session_connect(&a, book_a, plain));
    OK(otmac_session_accept(&b, book_b, plain));
    CHECK(pass(a, b, &bytes, &len) == OTMAC_PENDING);
    uint8_t challenge[55];
    size_t taken;
    OK(otmac_session_output(b, &bytes, &len));
    CHECK(len == sizeof challenge && bytes[47] == watermark);
    memcpy(challenge, bytes, len);
    challenge[54] = 1;
    GIVES(otmac_session_feed(a, &bytes, &len, &taken, challenge, sizeof challenge), OTMAC_NOT_AUTHENTIC,
          "peer_ahead");
    CHECK(figure(book_a, OTMAC_STATUS_NEXT_KEY) == next);
    free_both();

    OK(otmac_options_set(plain, OTMAC_OPTION_KEEP, figure(book_a, OTMAC_STATUS_LEFT_TO_TAG)));
    OK(otmac_session_connect(&a, book_a, plain));
    OK(otmac_session_accept(&b, book_b, plain));
    CHECK(pass(a, b, &bytes, &len) == OTMAC_PENDING);
    GIVES(pass(b, a, &bytes, &len), OTMAC_EXHAUSTED, "no_keys_left");
    free_both();
    OK(otmac_book_free(book_a));
    OK(otmac_book_free(book_b));
    OK(otmac_options_free(plain));
}

static void a_top_up_is_taken_only_if_the_bytes_agree(void) {
    OK(otmac_options_set(options, OTMAC_OPTION_TOP_UPS, 1));
    shake_hands(&a, &b, options);
    for (int differs = 1; differs >= 0; differs--) {
        uint8_t ours[256], theirs[256];
        CHECK(!getentropy(ours, sizeof ours));
        memcpy(theirs, ours, sizeof ours);
        theirs[99] ^= differs;
        GIVES(otmac_session_top_up(a, ours, sizeof ours), OTMAC_PENDING, "pending");
        GIVES(pass(a, b, &bytes, &len), OTMAC_TOP_UP, "top_up");
        int code = otmac_session_top_up(b, theirs, sizeof theirs);
        CHECK(differs ? code != OTMAC_OK && reason_is("material_differs") : code == OTMAC_OK);
        CHECK(pass(b, a, &bytes, &len) == OTMAC_TOP_UP);
        CHECK(otmac_session_top_up(a, ours, sizeof ours) == code);
        CHECK(fact(a, OTMAC_SESSION_TOP_UP_KEYS_LEFT) == (differs ? 0 : 2));
    }
    OK(otmac_session_send(a, "pay 10", 6));
    OK(pass(a, b, &bytes, &len));
    CHECK(fact(a, OTMAC_SESSION_TOP_UP_KEYS_LEFT) == 1);
    free_both();
}

static void null_options_are_the_defaults(void) {
    shake_hands(&a, &b, NULL);
    OK(otmac_session_send_provisional(a, "parity", 6));
    GIVES(pass(a, b, &bytes, &len), OTMAC_NOT_AUTHENTIC, "misplaced");
    OK(otmac_error_hint((const char **)&bytes));
    CHECK(strstr((const char *)bytes, "opt in"));
    free_both();
}

int main(void) {
    options = options_for_rounds();
    succeeds();
    a_changed_message_is_not_handed_over();
    a_changed_part_fails_its_round();
    null_options_are_the_defaults();
    options_take_effect();
    a_top_up_is_taken_only_if_the_bytes_agree();
    OK(otmac_options_free(options));
}
