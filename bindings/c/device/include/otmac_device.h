// otmac for firmware: no heap, no libc and no static variables. docs/c.md is the guide.
// Nothing is encrypted, and nobody has audited this code.
//
// Codes     Only OTMAC_DEVICE_OK, which is 0, means success or "authentic". All others are negative.
// Pointers  A null one is OTMAC_DEVICE_MISUSE, even with a length of 0. What a call writes to must
//           not overlap another argument.
// Contexts  A book, verifier or proof is your memory, and works only at the address where it was
//           begun. One that is zeroed, ended, copied or moved is OTMAC_DEVICE_MISUSE.
// Tasks     Let one task own each counter and floor. A callback must return, and must not open or
//           begin a context that is in a call. Any other call on that one is OTMAC_DEVICE_BUSY.

#ifndef OTMAC_DEVICE_H
#define OTMAC_DEVICE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#define OTMAC_DEVICE_CODE __attribute__((warn_unused_result)) int
#else
#define OTMAC_DEVICE_CODE int
#endif

#define OTMAC_DEVICE_OK 0

// Verdicts: do not accept the input. docs/device.md gives the cause of each, and the next step.
#define OTMAC_DEVICE_IS_VERDICT(code) (~(unsigned)(code) < 19)
#define OTMAC_DEVICE_MISMATCH -1
#define OTMAC_DEVICE_MALFORMED -2
#define OTMAC_DEVICE_OVERSIZED -3
#define OTMAC_DEVICE_OTHER_BOOK -4
#define OTMAC_DEVICE_OTHER_SIDE -5
#define OTMAC_DEVICE_OTHER_NAME -6
#define OTMAC_DEVICE_BEYOND_BOOK -7
#define OTMAC_DEVICE_NOT_AFTER -8
#define OTMAC_DEVICE_ALREADY_USED -9

// These say nothing about whether the input is authentic.
#define OTMAC_DEVICE_DAMAGED -20
#define OTMAC_DEVICE_FLASH -21
#define OTMAC_DEVICE_BUFFER_TOO_SMALL -22
#define OTMAC_DEVICE_TOO_LONG -23
#define OTMAC_DEVICE_NEEDS_PAIR -24
#define OTMAC_DEVICE_NO_KEYS_LEFT -25
#define OTMAC_DEVICE_COUNTER_BLANK -26
#define OTMAC_DEVICE_COUNTER_DAMAGED -27
#define OTMAC_DEVICE_OTHER_COUNTER -28
#define OTMAC_DEVICE_COUNTER_EXISTS -29
#define OTMAC_DEVICE_BAD_PLACE -30
#define OTMAC_DEVICE_OTHER_SCHEME -31
#define OTMAC_DEVICE_MISUSE -50
#define OTMAC_DEVICE_BUSY -51
#define OTMAC_DEVICE_STOPPED -52
#define OTMAC_DEVICE_OTHER -53

// Writes the cause and the next step, cut to fit and ended by NUL. Only this call links those texts.
void otmac_device_explain(int code, char *text, size_t size);

// The room for a line of a tag file whose name has so many bytes.
#define OTMAC_DEVICE_LINE_FIXED_BYTES 124
#define OTMAC_DEVICE_LINE_BYTES(name_len) (OTMAC_DEVICE_LINE_FIXED_BYTES + 4 * (size_t)(name_len))

// Each callback returns 0 if it succeeded; `read` reports an ECC fault as a failure. `at` counts
// from the start of this flash. It and `len` are multiples of the callback's size, and `bytes` is
// aligned to 16. To read and to write, that size is a power of two, at most 256.
typedef struct {
    void *context;
    int (*read)(void *context, uint32_t at, void *bytes, size_t len);
    int (*write)(void *context, uint32_t at, const void *bytes, size_t len);
    int (*erase)(void *context, uint32_t at); // one unit, to 0xff or to 0x00
    uint32_t read_size, write_size, erase_size, capacity;
} otmac_device_flash;

// Where a book begins; or a floor or counter, which takes two erase units.
typedef struct {
    const otmac_device_flash *flash;
    uint32_t start;
} otmac_device_place;

// The library is compiled against these sizes.
#if UINTPTR_MAX != 0xffffffff
#error "otmac_device.h is for 32-bit targets; otmac.h is for hosts"
#endif
#define OTMAC_DEVICE_BOOK_BYTES 48
#define OTMAC_DEVICE_VERIFIER_BYTES 768
#define OTMAC_DEVICE_PROOF_BYTES 32

typedef struct { uint64_t opaque[OTMAC_DEVICE_BOOK_BYTES / 8]; } otmac_device_book;         // holds no key
typedef struct { uint64_t opaque[OTMAC_DEVICE_VERIFIER_BYTES / 8]; } otmac_device_verifier; // holds one until it ends
typedef struct { uint64_t opaque[OTMAC_DEVICE_PROOF_BYTES / 8]; } otmac_device_proof;       // that content was authentic

// ---- Books. Their bytes, or their flash's context, must last as long as they and their verifiers.

// Checks a book in mapped memory. More bytes may follow it.
OTMAC_DEVICE_CODE otmac_device_open(otmac_device_book *book, const void *bytes, size_t len);
// The same behind `read`, whose size is at most 64. `write` and `erase` may be null.
OTMAC_DEVICE_CODE otmac_device_open_in_flash(otmac_device_book *book, const otmac_device_place *place);

// ---- Verifying. Pieces have any size, and are unverified until a _finish returns 0.
// Keys below `lowest` are refused. `name` and `line` must last until the verifier ends.
// A _finish, or a failure other than OTMAC_DEVICE_BUSY, ends the verifier and wipes it.

// Give the whole tag file, and then the content. `line` must hold any one line of the tag file.
OTMAC_DEVICE_CODE otmac_device_file_begin(otmac_device_verifier *verifier, otmac_device_book *book, const char *name,
                                          size_t name_len, uint64_t lowest, char *line, size_t line_size);
OTMAC_DEVICE_CODE otmac_device_file_tags(otmac_device_verifier *verifier, const void *piece, size_t len);
OTMAC_DEVICE_CODE otmac_device_file_content(otmac_device_verifier *verifier, const void *piece, size_t len);
OTMAC_DEVICE_CODE otmac_device_file_finish(otmac_device_verifier *verifier, otmac_device_proof *proof);

// A stream of `stream_len` bytes in all. `content` is set to the part of the piece that is content.
OTMAC_DEVICE_CODE otmac_device_stream_begin(otmac_device_verifier *verifier, otmac_device_book *book, const char *name,
                                            size_t name_len, uint64_t lowest, uint64_t stream_len);
OTMAC_DEVICE_CODE otmac_device_stream_update(otmac_device_verifier *verifier, const void *piece, size_t len,
                                             const void **content, size_t *content_len);
OTMAC_DEVICE_CODE otmac_device_stream_finish(otmac_device_verifier *verifier, otmac_device_proof *proof);

// Ends a verifier with no verdict, and wipes it. It may have ended already, or never have begun.
void otmac_device_abandon(otmac_device_verifier *verifier);
// The number of the key that tagged the content.
OTMAC_DEVICE_CODE otmac_device_proof_key(const otmac_device_proof *proof, uint64_t *key);

// ---- Floors and counters live only in flash. Call a _set_up once, in the factory, and never at boot.
// A _convert turns the layout that is not a log into a log; see docs/device.md for when.

OTMAC_DEVICE_CODE otmac_device_floor_set_up(otmac_device_book *book, const otmac_device_place *floor);
OTMAC_DEVICE_CODE otmac_device_floor_convert(otmac_device_book *book, const otmac_device_place *floor);
// `lowest` for new content, and for the installed image, whose key may be the floor's own.
// After a failure it is UINT64_MAX, which lets nothing in.
OTMAC_DEVICE_CODE otmac_device_floor_for_new(otmac_device_book *book, const otmac_device_place *floor, uint64_t *lowest);
OTMAC_DEVICE_CODE otmac_device_floor_for_boot(otmac_device_book *book, const otmac_device_place *floor, uint64_t *lowest);
// Succeeds at most once for each key: call it before a command that must not run twice.
OTMAC_DEVICE_CODE otmac_device_floor_raise(otmac_device_book *book, const otmac_device_place *floor,
                                           const otmac_device_proof *proof);
// Also succeeds if the floor is at that key: call it at each boot, once the image has confirmed itself.
OTMAC_DEVICE_CODE otmac_device_floor_confirm(otmac_device_book *book, const otmac_device_place *floor,
                                             const otmac_device_proof *proof);

OTMAC_DEVICE_CODE otmac_device_counter_set_up(otmac_device_book *book, const otmac_device_place *counter);
OTMAC_DEVICE_CODE otmac_device_counter_convert(otmac_device_book *book, const otmac_device_place *counter);
OTMAC_DEVICE_CODE otmac_device_keys_left(otmac_device_book *book, const otmac_device_place *counter, uint64_t *keys);

// ---- Tagging. One call spends a key in flash and uses it, so no memory of yours can repeat a key.
// `line` gets a line of a tag file, ended by NUL, or is empty after a failure. Unless `line_size` is
// at least OTMAC_DEVICE_LINE_BYTES(name_len), the call fails before it spends a key.

OTMAC_DEVICE_CODE otmac_device_tag(otmac_device_book *book, const otmac_device_place *counter, const char *name,
                                   size_t name_len, const void *content, size_t len, char *line, size_t line_size);

// Points to the next piece, which must last until the next call, or sets `len` to 0 at the end.
// Any result but 0 wastes the key, and is OTMAC_DEVICE_STOPPED.
typedef int (*otmac_device_next)(void *context, const void **piece, size_t *len);
OTMAC_DEVICE_CODE otmac_device_tag_pieces(otmac_device_book *book, const otmac_device_place *counter, const char *name,
                                          size_t name_len, otmac_device_next next, void *context, char *line,
                                          size_t line_size);

#ifdef __cplusplus
}
#endif

#endif
