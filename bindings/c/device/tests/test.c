// Runs on the emulated board, on the files that ../check makes. FLASH gives the erased value and the three sizes.

#include "board.h"
#include "manual.c"

#define OK(call) CHECK(otmac_device_##call == OTMAC_DEVICE_OK)
#define FAILS(code, call) CHECK(otmac_device_##call == OTMAC_DEVICE_##code)
#define IS(code, outcome) CHECK((outcome) == OTMAC_DEVICE_##code)
#define NAME "image", 5

static chip flash;
static otmac_device_place floor_at, counter, book_at;
static otmac_device_book book;
static otmac_device_verifier verifier;
static otmac_device_proof proof;
static char line[OTMAC_DEVICE_LINE_BYTES(5)];
static uint64_t number;

// The tags have keys 0 to 3, in this order.
static file keys, image, old_tags, new_tags, stream, empty_tags;

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

static int begin_file(uint64_t lowest) { return otmac_device_file_begin(&verifier, &book, NAME, lowest, line, sizeof line); }

static int by_file(file tags, file content, uint64_t lowest, size_t step) {
    int code = begin_file(lowest);
    for (size_t at = 0; !code && at < tags.len; at += step)
        code = otmac_device_file_tags(&verifier, tags.bytes + at, least(step, tags.len - at));
    for (size_t at = 0; !code && at < content.len; at += step)
        code = otmac_device_file_content(&verifier, content.bytes + at, least(step, content.len - at));
    return code ? code : otmac_device_file_finish(&verifier, &proof);
}

static int by_stream(size_t len, uint64_t lowest, size_t step) {
    static uint8_t staged[8192];
    size_t staged_len = 0, part_len;
    const void *part;
    int code = otmac_device_stream_begin(&verifier, &book, NAME, lowest, stream.len);
    for (size_t at = 0; !code && at < len; at += step) {
        code = otmac_device_stream_update(&verifier, stream.bytes + at, least(step, len - at), &part, &part_len);
        memcpy(staged + staged_len, part, part_len);
        staged_len += part_len;
    }
    code = code ? code : otmac_device_stream_finish(&verifier, &proof);
    CHECK(code || (staged_len == image.len && !memcmp(staged, image.bytes, image.len)));
    return code;
}

// Leaves the verifier one call from success.
static void all_but_finish(void) {
    CHECK(!begin_file(0));
    OK(file_tags(&verifier, new_tags.bytes, new_tags.len));
    OK(file_content(&verifier, image.bytes, image.len));
}

static uint64_t proved_key(void) {
    OK(proof_key(&proof, &number));
    return number;
}

static uint64_t keys_left(void) {
    OK(keys_left(&book, &counter, &number));
    return number;
}

static void verdicts(void) {
    static const size_t steps[] = {1, 7, 256, 8192};
    for (int i = 0; i < 4; i++) {
        CHECK(!by_file(new_tags, image, 1, steps[i]) && proved_key() == 1);
        CHECK(!by_stream(stream.len, 2, steps[i]) && proved_key() == 2);
    }
    CHECK(!by_file(empty_tags, (file){0, 0}, 0, 64) && proved_key() == 3);
    IS(NOT_AFTER, by_file(new_tags, image, 2, 64));
    IS(NOT_AFTER, by_stream(stream.len, 3, 64));
    IS(NOT_AFTER, by_file(new_tags, image, UINT64_MAX, 64));
    IS(MISMATCH, by_file(new_tags, (file){image.bytes, image.len - 1}, 0, 64));
    FAILS(MISUSE, proof_key(&proof, &number)); // The earlier proof is gone.
    IS(MALFORMED, by_file((file){new_tags.bytes, 50}, image, 0, 64));
    IS(MALFORMED, by_stream(stream.len - 1, 0, 64));
    IS(OTHER_BOOK, by_file(load("stranger.otmac"), image, 0, 64));
    IS(OTHER_NAME, by_file(load("other.otmac"), image, 0, 64));

    image.bytes[1000] ^= 1, stream.bytes[1000] ^= 1;
    IS(MISMATCH, by_file(new_tags, image, 0, 64));
    IS(MISMATCH, by_stream(stream.len, 0, 64));
    image.bytes[1000] ^= 1, stream.bytes[1000] ^= 1;
    for (size_t at = 0; at + 1 < new_tags.len; at++) {
        new_tags.bytes[at] ^= 1;
        CHECK(OTMAC_DEVICE_IS_VERDICT(by_file(new_tags, image, 0, 8192)));
        new_tags.bytes[at] ^= 1;
    }
    CHECK(!OTMAC_DEVICE_IS_VERDICT(OTMAC_DEVICE_OK) && !OTMAC_DEVICE_IS_VERDICT(OTMAC_DEVICE_DAMAGED));
}

static int boots(file tags) { return may_boot(&book, &floor_at, tags.bytes, tags.len, image.bytes, image.len, &proof); }

static void trial_boot(void) {
    FAILS(COUNTER_BLANK, floor_for_new(&book, &floor_at, &number));
    CHECK(number == UINT64_MAX);
    OK(floor_set_up(&book, &floor_at));
    FAILS(COUNTER_EXISTS, floor_set_up(&book, &floor_at));
    IS(OK, boots(old_tags));
    OK(floor_confirm(&book, &floor_at, &proof));

    IS(OK, boots(new_tags)); // It does not confirm itself, so the old image comes back.
    IS(OK, boots(old_tags));
    for (int boot = 0; boot < 2; boot++) {
        IS(OK, boots(new_tags));
        OK(floor_confirm(&book, &floor_at, &proof));
    }
    FAILS(NOT_AFTER, floor_raise(&book, &floor_at, &proof));
    IS(NOT_AFTER, boots(old_tags));

    OK(floor_for_new(&book, &floor_at, &number));
    IS(NOT_AFTER, by_file(new_tags, image, number, 64));
    IS(OK, by_stream(stream.len, number, 64));
    OK(floor_raise(&book, &floor_at, &proof));
    FAILS(NOT_AFTER, floor_raise(&book, &floor_at, &proof));
}

static int next_piece(void *context, const void **piece, size_t *len) {
    size_t *at = context;
    *piece = image.bytes + *at;
    *at += *len = least(100, image.len - *at);
    return 0;
}

static int next_fails(void *context, const void **piece, size_t *len) { return (void)context, (void)piece, *len = 0, 1; }

static int next_sets_nothing(void *context, const void **piece, size_t *len) { return (void)context, (void)piece, (void)len, 0; }

static void tag_is_busy(void) {
    char inner[sizeof line];
    FAILS(BUSY, tag(&book, &counter, NAME, "x", 1, inner, sizeof inner));
}

// The host verifies each saved line with --once, which shows that their keys differ.
static void tagging(void) {
    FAILS(COUNTER_BLANK, tag(&book, &counter, NAME, "x", 1, line, sizeof line));
    OK(counter_set_up(&book, &counter));
    FAILS(COUNTER_EXISTS, counter_set_up(&book, &counter));
    FAILS(OTHER_COUNTER, tag(&book, &floor_at, NAME, "x", 1, line, sizeof line));
    FAILS(BUFFER_TOO_SMALL, tag(&book, &counter, NAME, "x", 1, line, sizeof line - 1));
    FAILS(MISUSE, tag(&book, &counter, NAME, 0, 0, line, sizeof line));
    FAILS(MISUSE, tag(&book, &counter, 0, 0, "x", 1, line, sizeof line));
    FAILS(MISUSE, tag(&book, &counter, NAME, "x", -1, line, sizeof line));
    FAILS(MISUSE, tag(&book, &counter, NAME, "x", 1, 0, sizeof line));
    FAILS(MISUSE, tag_pieces(&book, &counter, NAME, 0, 0, line, sizeof line));
    CHECK(keys_left() == 10);

    // All that the caller owns is put back after a tag, as a snapshot of RAM would be.
    otmac_device_book saved = book;
    flash.interrupt = tag_is_busy;
    OK(tag(&book, &counter, NAME, image.bytes, image.len, line, sizeof line));
    CHECK(!flash.interrupt);
    save("whole.otmac", line, strlen(line));
    book = saved;
    all_but_finish(); // Tagging leaves a verifier alone.
    char reply[sizeof line];
    OK(tag_pieces(&book, &counter, NAME, next_piece, &(size_t){0}, reply, sizeof reply));
    save("pieces.otmac", reply, strlen(reply));
    OK(file_finish(&verifier, &proof));
    IS(OTHER_SIDE, by_file((file){(uint8_t *)reply, strlen(reply)}, image, 0, 64));

    FAILS(STOPPED, tag_pieces(&book, &counter, NAME, next_fails, 0, reply, sizeof reply));
    FAILS(MISUSE, tag_pieces(&book, &counter, NAME, next_sets_nothing, 0, reply, sizeof reply));
    CHECK(!reply[0] && keys_left() == 6);
    flash.writes_fail = 1;
    FAILS(FLASH, tag(&book, &counter, NAME, "x", 1, line, sizeof line));
    flash.writes_fail = 0;
    OK(tag(&book, &counter, "\n\xff\"\\\1", 5, "", 0, line, sizeof line));
    while (keys_left()) OK(tag(&book, &counter, NAME, image.bytes, image.len, line, sizeof line));
    save("last.otmac", line, strlen(line));
    FAILS(NO_KEYS_LEFT, tag(&book, &counter, NAME, "x", 1, line, sizeof line));
    CHECK(!line[0]);
}

static void misuse(void) {
    static otmac_device_book other_book;
    static otmac_device_verifier other;
    static otmac_device_proof other_proof;
    const void *part;
    size_t len;

    // Zeros, ones, and a copy of each context that is live.
    for (int round = 0; round < 3; round++) {
        IS(OK, by_file(empty_tags, (file){0, 0}, 0, 64));
        all_but_finish();
        memset(&other_book, -round, sizeof book), memset(&other, -round, sizeof other), memset(&other_proof, -round, sizeof proof);
        if (round == 2) other_book = book, other = verifier, other_proof = proof;
        FAILS(MISUSE, floor_raise(&book, &floor_at, &other_proof));
        FAILS(MISUSE, floor_confirm(&book, &floor_at, &other_proof));
        FAILS(MISUSE, tag(&other_book, &counter, NAME, "x", 1, line, sizeof line));
        FAILS(MISUSE, file_finish(&other, &other_proof));
        FAILS(MISUSE, stream_begin(&other, &other_book, NAME, 0, stream.len));
        OK(file_finish(&verifier, &proof));
    }
    FAILS(MISUSE, proof_key((otmac_device_proof *)&book, &number));
    FAILS(MISUSE, file_content(&verifier, "", 0));
    FAILS(MISUSE, file_finish(&verifier, &proof));

    // Each of these ends a verifier that would have succeeded.
#define ENDS(call) all_but_finish(); FAILS(MISUSE, call); FAILS(MISUSE, file_finish(&verifier, &proof))
    ENDS(file_content(&verifier, 0, 1));
    ENDS(file_content(&verifier, "", -1));
    ENDS(file_tags(&verifier, "\n", 1));
    ENDS(file_finish(&verifier, 0));
    ENDS(stream_update(&verifier, "x", 1, &part, &len));
    ENDS(stream_finish(&verifier, &proof));
    ENDS(file_begin(&verifier, 0, NAME, 0, line, sizeof line));
    ENDS(file_begin(&verifier, &book, 0, 0, 0, line, sizeof line));
    ENDS(file_begin(&verifier, &book, NAME, 0, 0, 0));
    OK(stream_begin(&verifier, &book, NAME, 0, stream.len));
    FAILS(MISUSE, stream_update(&verifier, stream.bytes, stream.len, 0, &len));
    FAILS(MISUSE, stream_finish(&verifier, &proof));

    FAILS(MISUSE, file_begin(0, &book, NAME, 0, line, sizeof line));
    FAILS(MISUSE, file_content(0, "", 0));
    FAILS(MISUSE, file_finish(0, &proof));
    FAILS(MISUSE, floor_raise(&book, &floor_at, 0));
    FAILS(MISUSE, floor_for_boot(&book, &floor_at, 0));
    FAILS(MISUSE, keys_left(&book, 0, &number));
    FAILS(MISUSE, keys_left(&book, &(otmac_device_place){0, 0}, &number));
    FAILS(MISUSE, open(0, keys.bytes, keys.len));
    otmac_device_abandon(0);

    OK(open(&other_book, keys.bytes, keys.len));
    FAILS(DAMAGED, open(&other_book, keys.bytes, keys.len - 1));
    FAILS(MISUSE, keys_left(&other_book, &counter, &number));

    file short64 = load("stranger.book");
#ifdef POLY189_ONLY
    FAILS(OTHER_SCHEME, open(&other_book, short64.bytes, short64.len));
#else
    OK(open(&other_book, short64.bytes, short64.len));
    FAILS(NEEDS_PAIR, keys_left(&other_book, &counter, &number));
#endif

    otmac_device_flash odd = flash.driver;
    otmac_device_place odd_counter = {&odd, counter.start}, odd_book = {&odd, book_at.start};
    odd.write = 0;
    OK(open_in_flash(&other_book, &odd_book));
    FAILS(MISUSE, keys_left(&book, &odd_counter, &number));
    uint32_t *sizes[] = {&odd.read_size, &odd.write_size, &odd.erase_size};
    for (int i = 0; i < 6; i++) {
        odd = flash.driver, *sizes[i >> 1] = -(i & 1);
        FAILS(BAD_PLACE, keys_left(&book, &odd_counter, &number));
        if (i < 2) FAILS(BAD_PLACE, open_in_flash(&other_book, &odd_book));
    }
    flash.reads_fail = 1;
    FAILS(FLASH, open_in_flash(&other_book, &book_at));
    flash.reads_fail = 0;
}

// Whether it has 16 bytes that are also among the book's keys.
static int holds_key(const void *memory, size_t len) {
    for (const uint8_t *at = memory; at + 16 <= (const uint8_t *)memory + len; at++)
        for (size_t key = 239; key + 16 <= keys.len; key++)
            if (*at == keys.bytes[key] && !memcmp(at, keys.bytes + key, 16)) return 1;
    return 0;
}

static void wiping(void) {
    for (int way = 0; way < 4; way++) {
        all_but_finish();
        CHECK(holds_key(&verifier, sizeof verifier));
        if (way == 0) OK(file_finish(&verifier, &proof));
        if (way == 1) otmac_device_abandon(&verifier);
        if (way == 2) FAILS(MISUSE, file_content(&verifier, 0, 0));
        if (way == 3) FAILS(MISUSE, stream_begin(&verifier, 0, NAME, 0, 0));
        CHECK(!holds_key(&verifier, sizeof verifier));
    }
}

static void texts(void) {
    char text[100], other[100];
    otmac_device_explain(OTMAC_DEVICE_OTHER, other, sizeof other);
    for (int code = 0; code > OTMAC_DEVICE_OTHER; code--) {
        static const int known[] = {CODES};
        int is_known = 0;
        for (size_t i = 0; i < sizeof known / sizeof *known; i++) is_known |= known[i] == code;
        otmac_device_explain(code, text, sizeof text);
        CHECK(strlen(text) < sizeof text - 1 && is_known == !!memcmp(text, other, sizeof text));
    }
    otmac_device_explain(OTMAC_DEVICE_MISMATCH, text, 12);
    CHECK(!memcmp(text, "the content", 12));
    otmac_device_explain(OTMAC_DEVICE_MISMATCH, text, 0);
    otmac_device_explain(OTMAC_DEVICE_MISMATCH, 0, 12);
}

static void conversion(void) {
    file released = load("released.flash"), its_book = load("released.book");
    make_blank(&flash, 0xff, 1, 4, 128);
    memcpy(flash.bytes, released.bytes, released.len);
    counter.start = 0, floor_at.start = 256;
    OK(open(&book, its_book.bytes, its_book.len));
    uint64_t before = keys_left();
    OK(counter_convert(&book, &counter));
    CHECK(memcmp(flash.bytes, released.bytes, 256) && !memcmp(flash.bytes + 256, released.bytes + 256, 256));
    OK(floor_convert(&book, &floor_at));
    CHECK(memcmp(flash.bytes + 256, released.bytes + 256, 256) && keys_left() == before);
    OK(floor_for_new(&book, &floor_at, &number));
    CHECK(number == 1);
}

// Saves how deep the stack went, by the lowest word that changed, and finds no key left there.
#define MEASURE(name, call) do { \
        static uint32_t left[4096]; \
        volatile uint32_t *top, *at; \
        __asm__ volatile("mov %0, sp" : "=r"(top)); \
        for (at = top - 4096; at < top; at++) *at = 0xa5c3e187; \
        int code = call; \
        for (at = top - 4096; *at == 0xa5c3e187; at++) {} \
        uint32_t depth = 4 * (top - at); \
        for (uint32_t i = 0; i < depth / 4; i++) left[i] = at[i]; \
        CHECK(!code && !holds_key(left, depth)); \
        save(name, &depth, sizeof depth); \
    } while (0)

static int abandon_stream(void) {
    const void *part;
    size_t len;
    int code = otmac_device_stream_begin(&verifier, &book, NAME, 0, stream.len);
    if (!code) code = otmac_device_stream_update(&verifier, stream.bytes, 1000, &part, &len);
    otmac_device_abandon(&verifier);
    return code;
}

static void stack(void) {
    MEASURE("abandon.stack", abandon_stream());
    MEASURE("file.stack", by_file(new_tags, image, 0, 256));
    MEASURE("stream.stack", by_stream(stream.len, 0, 256));
    OK(floor_set_up(&book, &floor_at));
    MEASURE("floor.stack", otmac_device_floor_confirm(&book, &floor_at, &proof));
    OK(counter_set_up(&book, &counter));
    MEASURE("pieces.stack", otmac_device_tag_pieces(&book, &counter, NAME, next_piece, &(size_t){0}, line, sizeof line));
    MEASURE("tag.stack", otmac_device_tag(&book, &counter, NAME, image.bytes, image.len, line, sizeof line));
}

static void install(void) {
    make_blank(&flash, FLASH);
    uint32_t unit = flash.driver.erase_size;
    floor_at = (otmac_device_place){&flash.driver, 0};
    counter = (otmac_device_place){&flash.driver, 2 * unit};
    book_at = (otmac_device_place){&flash.driver, 4 * unit + 3};
    CHECK(book_at.start + keys.len <= sizeof flash.bytes);
    memcpy(flash.bytes + book_at.start, keys.bytes, keys.len);
}

int main(void) {
    keys = load("device.book"), image = load("image"), stream = load("image.stream");
    old_tags = load("old.otmac"), new_tags = load("new.otmac"), empty_tags = load("empty.otmac");
    install();
    OK(open(&book, keys.bytes, keys.len));
    verdicts();
    stack();
    install();
    OK(open_in_flash(&book, &book_at));
    verdicts();
    stack();
    install();
    trial_boot();
    tagging();
    misuse();
    wiping();
    texts();
    conversion();
    return 0;
}
