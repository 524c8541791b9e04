// otmac: one-time message authentication. Nothing is encrypted, and nobody has audited this code.
// cbindgen writes this file from bindings/c/src; `bindings/c/header --write` renews it.
//
// Codes     Every call returns one. Only OTMAC_OK, which is 0, means success or "authentic". All
//           others are negative, later releases may add more, and otmac_error_message explains each.
// Pointers  Null options begin a session with the defaults.
//           Any other null pointer is OTMAC_USAGE, even with a length of 0. The rest must be valid for its
//           stated length, and text without a length ends in NUL. A buffer for a tag or a record
//           may overlap what is tagged; no other output overlaps another argument. otmac keeps no
//           pointer of yours after a call. A call that does not return 0 leaves a buffer as it was,
//           and null in an output that is a pointer. It spends no key if an argument was null or a
//           buffer too small.
// Freeing   You free each handle once, with the _free call of its type, in any order, when no thread
//           is using it. That wipes its keys. Freeing null does nothing but return OTMAC_USAGE. No
//           _free call that works or is given null changes the last error. Text and bytes that otmac
//           points you to are otmac's: never free them. Each call says how long they last.
// Threads   Any number may share a tag key, a verify key, a book, a status or options. A session is
//           for one thread at a time. On a connection, one thread may send while another receives.
//           Errors and notices are kept for each thread. No call is safe in a signal handler, or to
//           cancel.
// fork      In a child, the parent's tag keys, books, sessions and connections are refused, with the
//           reason "forked". Open the book again there. If another thread was in an otmac call at the
//           fork, the child must not use or free that call's handles, options included.

#ifndef OTMAC_H
#define OTMAC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define OTMAC_MUST_USE __attribute__((warn_unused_result))
#elif defined(__cplusplus) && __cplusplus >= 201703L
#define OTMAC_MUST_USE [[nodiscard]]
#else
#define OTMAC_MUST_USE
#endif

// The room that otmac_book_tag needs for the record of a name of so many bytes.
#define OTMAC_RECORD_BYTES(name_len) (OTMAC_RECORD_FIXED_BYTES + 4 * (size_t)(name_len))

// Success. From a call that verifies or receives, it means that the message is authentic.
#define OTMAC_OK 0

// The content, name or tag is wrong or malformed, or a session was cut.
#define OTMAC_NOT_AUTHENTIC -1

// The tag's key was accepted before. This says nothing about the content.
#define OTMAC_ALREADY_USED -2

// The request cannot be met as it was made.
#define OTMAC_USAGE -3

// Reading or writing failed.
#define OTMAC_IO -4

// A book or its state folder is damaged.
#define OTMAC_DAMAGED -5

// The key has tagged already, or the book has no key left.
#define OTMAC_EXHAUSTED -6

// The book's next key may have been used. It tags again after `otmac skip`.
#define OTMAC_NO_HISTORY -7

// A key or key material is malformed, not random, or used already.
#define OTMAC_MATERIAL -8

// A fault in otmac. Free the handle.
#define OTMAC_INTERNAL -9

// No failure: the session needs more of the peer's bytes first.
#define OTMAC_PENDING -100

// No failure, and no message: a part has arrived that a forger may have written.
#define OTMAC_PROVISIONAL -101

// No failure, and no message: the peer asks to confirm the round.
#define OTMAC_CONFIRM -102

// No failure, and no message: the peer has sent its last one. Finish the session.
#define OTMAC_END -103

// No failure, and no message: the peer has offered or answered a top-up. Call the top-up again.
#define OTMAC_TOP_UP -104

// Bytes in a key of "poly189", the scheme to use unless you have a reason for another.
#define OTMAC_POLY189_KEY_BYTES 48

// Bytes in a tag of "poly189".
#define OTMAC_POLY189_TAG_BYTES 24

// The room that a record needs besides its name. Use OTMAC_RECORD_BYTES.
#define OTMAC_RECORD_FIXED_BYTES 128

// Key material is the bytes themselves.
#define OTMAC_ENCODING_RAW 0

// Key material is hex digits.
#define OTMAC_ENCODING_HEX 1

// Key material is base64.
#define OTMAC_ENCODING_BASE64 2

// Key material is ETSI GS QKD 014 key containers, in JSON.
#define OTMAC_ENCODING_ETSI014 3

// How many batches the book has. They are numbered from 1.
#define OTMAC_STATUS_BATCHES 1

// Keys in each direction, used or not.
#define OTMAC_STATUS_KEYS 2

// The key that will tag next.
#define OTMAC_STATUS_NEXT_KEY 3

// Keys that can still tag.
#define OTMAC_STATUS_LEFT_TO_TAG 4

// Keys that can still verify.
#define OTMAC_STATUS_LEFT_TO_VERIFY 5

// Spent keys that the file, being an old copy, does not know of. They will be skipped.
#define OTMAC_STATUS_BEHIND 6

// 1 if the book refuses to tag until `otmac skip` is run, or else 0.
#define OTMAC_STATUS_NEEDS_SKIP 7

// Bytes of material for one more tag in each direction.
#define OTMAC_STATUS_BYTES_PER_TAG 8

// Bytes of material that each batch takes besides.
#define OTMAC_STATUS_BYTES_PER_BATCH 9

// One more than the highest of the peer's keys that it has verified in a session or accepted, or 0. A
// peer that was restored must skip past it.
#define OTMAC_STATUS_WATERMARK 10

// Tags that any call or session has checked with this handle of the book. Each was one attempt for a
// forger.
#define OTMAC_STATUS_TAGS_CHECKED 11

// The longest message to send or to take, in bytes; 16 MiB by default, and below 4 GiB.
#define OTMAC_OPTION_MAX_MESSAGE 101

// How many of the book's keys the session must leave unspent; 0 by default.
#define OTMAC_OPTION_KEEP 102

// 1 takes the peer's provisional parts. With 0, the default, one of them ends the session.
#define OTMAC_OPTION_PROVISIONAL 103

// 1 opts in to top-ups, as both ends must; 2 also keeps data off the book's keys. It is 0 by default.
#define OTMAC_OPTION_TOP_UPS 104

// 1 once the handshake is over, so that this end can send, or else 0.
#define OTMAC_SESSION_ESTABLISHED 201

// 1 if the session has failed for good, or else 0.
#define OTMAC_SESSION_FAILED 202

// The longest message that it can send, under its options and its book's size limit.
#define OTMAC_SESSION_MAX_MESSAGE 203

// Keys that the book has spent on it, used or not.
#define OTMAC_SESSION_KEYS_SPENT 204

// Records that it has begun, each with one key.
#define OTMAC_SESSION_RECORDS_SENT 205

// Tags that it has checked, not counting that of a hello.
#define OTMAC_SESSION_RECORDS_CHECKED 206

// How many batches the peer's book has, or 0 until the peer has proved itself.
#define OTMAC_SESSION_PEER_BATCHES 207

// Keys that it could still tag with, as of its latest lease.
#define OTMAC_SESSION_KEYS_LEFT 208

// How many of those are keys of top-ups.
#define OTMAC_SESSION_TOP_UP_KEYS_LEFT 209

// A file of numbered keys that hands each out once, as `otmac keygen` and `otmac import` make.
typedef struct otmac_book otmac_book;

// A session over a connected stream socket that blocks. Its calls are those of a session, but wait for
// the peer. The socket stays yours: keep it open until the connection is freed, and then close it.
//
// Any error of the socket ends the session. So SO_RCVTIMEO and SO_SNDTIMEO bound each silence, though
// not a call that the peer keeps going byte by byte, and shutdown() from another thread stops any wait
// for the peer. No call raises SIGPIPE. A write waits while the peer does not read, so receive in a
// second thread if both ends send much at once.
typedef struct otmac_connection otmac_connection;

// How to run a session or a connection, which takes a copy. Null stands for the defaults there.
typedef struct otmac_options otmac_options;

// One end of a conversation between a pair of books, as bytes in and bytes out. Feed it what arrives,
// and after every call send its output. Calls never wait for the peer, but some wait for the disk.
//
// A failure is for good if OTMAC_SESSION_FAILED says so. After the reasons "no_keys_left" and
// "missing_batch", a refill lets the same call go on.
typedef struct otmac_session otmac_session;

// How far a book had been used at one moment. Nothing in it is secret.
typedef struct otmac_status otmac_status;

// The sender's key. It tags one message.
typedef struct otmac_tag_key otmac_tag_key;

// The receiver's key. It is as secret as the sender's: whoever has it can forge.
typedef struct otmac_verify_key otmac_verify_key;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Why this thread's last call that did not return 0 did so, as a name that never changes, such as
// "other_book". The text lasts until the thread's next such call, or its end.
int otmac_error_reason(const char **reason);

// The same in words for the user, in UTF-8. It lasts as long, and never holds key bytes.
int otmac_error_message(const char **message);

// What to do about it, or "". It lasts as long.
int otmac_error_hint(const char **hint);

// Whether that call may have used a tag up or added a batch, so that it cannot simply be repeated.
int otmac_error_took_effect(bool *took_effect);

// Takes a notice that this thread's calls have left for the user, such as that keys are running out,
// or gives "" if there is none. The text lasts until the thread calls this again, or ends.
int otmac_take_notice(const char **notice);

// The bytes in a key for messages of up to `max_len` bytes, and in its tag. The schemes are "poly189",
// "poly1305", "short8" to "short128" in steps of 8, and "pairwise127", whose key alone grows.
OTMAC_MUST_USE int otmac_scheme_sizes(size_t *key_len, size_t *tag_len, const char *scheme, uint64_t max_len);

// Makes a key of exactly `secret_len` bytes from the operating system's generator, and writes those
// to `secret`. Get them to the receiver in private, and wipe your copy.
OTMAC_MUST_USE
int otmac_tag_key_generate(struct otmac_tag_key **key,
                           uint8_t *secret,
                           size_t secret_len,
                           const char *scheme);

// Makes a key from bytes that are uniform, secret, and have never tagged. otmac cannot check that:
// two handles from the same bytes tag twice, which gives the key away. Prefer a book.
OTMAC_MUST_USE
int otmac_hazmat_tag_key(struct otmac_tag_key **key,
                         const uint8_t *secret,
                         size_t secret_len,
                         const char *scheme);

// Spends the key on `message`, and wipes it. Every later call is OTMAC_EXHAUSTED; of threads that
// race, one gets the tag. A message that is too long for a "pairwise127" key does not spend it.
OTMAC_MUST_USE
int otmac_tag(const struct otmac_tag_key *key,
              uint8_t *tag,
              size_t tag_room,
              size_t *tag_len,
              const void *message,
              size_t message_len);

// Frees the key, spent or not.
int otmac_tag_key_free(struct otmac_tag_key *key);

// Makes the receiver's key from a copy of `secret`.
OTMAC_MUST_USE
int otmac_verify_key_new(struct otmac_verify_key **key,
                         const uint8_t *secret,
                         size_t secret_len,
                         const char *scheme);

// Returns 0 only if `tag` is the whole tag of `message` under this key. It compares in constant time.
// Each call is one more attempt for a forger.
OTMAC_MUST_USE
int otmac_verify(const struct otmac_verify_key *key,
                 const uint8_t *tag,
                 size_t tag_len,
                 const void *message,
                 size_t message_len);

// Frees the key.
int otmac_verify_key_free(struct otmac_verify_key *key);

// Opens a book with the state folder that the command uses: OTMAC_STATE_DIR, or else the user's.
// The handle holds no key and no lock, so other handles and processes can use the book meanwhile.
OTMAC_MUST_USE int otmac_book_open(struct otmac_book **book, const char *path);

// Opens a book with the state folder at `state_folder`. Always give a book the same one: the folder
// is what stops a restored copy from reusing keys.
OTMAC_MUST_USE int otmac_book_open_in(struct otmac_book **book, const char *path, const char *state_folder);

// Spends the next key on `name` and `content`, and writes the record: the line of a tag file, ending
// in NUL and not in a line feed. `record_room` must be at least OTMAC_RECORD_BYTES(name_len). It waits
// for the disk. A name or content that is too long costs no key.
OTMAC_MUST_USE
int otmac_book_tag(const struct otmac_book *book,
                   char *record,
                   size_t record_room,
                   const void *name,
                   size_t name_len,
                   const void *content,
                   size_t content_len);

// Returns 0 only if the peer tagged exactly this name and content. `record` may end in a line feed.
// `key_number` then gets the key's number, which orders the sender's messages. The book does not
// change, so a replayed message verifies again.
OTMAC_MUST_USE
int otmac_book_verify(const struct otmac_book *book,
                      uint64_t *key_number,
                      const char *record,
                      size_t record_len,
                      const void *name,
                      size_t name_len,
                      const void *content,
                      size_t content_len);

// As otmac_book_verify, but success wipes the key for good, so that the record is OTMAC_ALREADY_USED
// from then on. It needs a pair of books, and waits for the disk.
OTMAC_MUST_USE
int otmac_book_verify_once(const struct otmac_book *book,
                           uint64_t *key_number,
                           const char *record,
                           size_t record_len,
                           const void *name,
                           size_t name_len,
                           const void *content,
                           size_t content_len);

// Adds `material`, in an OTMAC_ENCODING_, as batch number `batch`, which must be the next. The peer
// does the same. Wipe your copy afterwards. On failure the book is as it was, unless
// otmac_error_took_effect says otherwise.
OTMAC_MUST_USE
int otmac_book_refill(const struct otmac_book *book,
                      uint64_t batch,
                      const void *material,
                      size_t material_len,
                      int encoding);

// As otmac_book_refill, but only if the batch gets the `fingerprint` that the peer's has.
OTMAC_MUST_USE
int otmac_book_refill_expecting(const struct otmac_book *book,
                                uint64_t batch,
                                const void *material,
                                size_t material_len,
                                int encoding,
                                const char *fingerprint);

// Frees the handle. Sessions and connections that were made from it go on.
int otmac_book_free(struct otmac_book *book);

// Reads the book's status into a new handle.
OTMAC_MUST_USE int otmac_book_status(const struct otmac_book *book, struct otmac_status **status);

// Gives the figure that an OTMAC_STATUS_ constant names.
OTMAC_MUST_USE int otmac_status_get(const struct otmac_status *status, uint64_t *value, int field);

// The 32 hex digits that the book shares with its peer. The text lasts as long as `status`.
OTMAC_MUST_USE int otmac_status_book_id(const struct otmac_status *status, const char **id);

// A batch's 40 hex digits, to compare with the peer's. The text lasts as long as `status`.
OTMAC_MUST_USE
int otmac_status_fingerprint(const struct otmac_status *status,
                             const char **fingerprint,
                             uint64_t batch);

// Frees the status and its texts.
int otmac_status_free(struct otmac_status *status);

// Makes the default options, which are the command's.
OTMAC_MUST_USE int otmac_options_new(struct otmac_options **options);

// Sets the name, which must be the same at both ends: empty by default, and at most 255 bytes. Give
// each service on a pair of books its own, so that a forger cannot cross them.
OTMAC_MUST_USE
int otmac_options_set_name(const struct otmac_options *options,
                           const void *name,
                           size_t name_len);

// Sets what an OTMAC_OPTION_ constant names.
OTMAC_MUST_USE int otmac_options_set(const struct otmac_options *options, int option, uint64_t value);

// Frees the options.
int otmac_options_free(struct otmac_options *options);

// Begins a session as the initiator. It spends no key until the responder has answered. The handshake
// takes two round trips, so carry bytes both ways until OTMAC_SESSION_ESTABLISHED is 1.
OTMAC_MUST_USE
int otmac_session_connect(struct otmac_session **session,
                          const struct otmac_book *book,
                          const struct otmac_options *options);

// Begins a session as the responder. It spends and writes nothing until a hello verifies.
OTMAC_MUST_USE
int otmac_session_accept(struct otmac_session **session,
                         const struct otmac_book *book,
                         const struct otmac_options *options);

// Takes bytes from the front of `input`, and says in `taken` how many, whatever it returns. It returns
// 0 only with a verified message, which lasts until the next feed or free. Otherwise `message` is null,
// and the code is a failure, OTMAC_PROVISIONAL, OTMAC_CONFIRM, OTMAC_END or OTMAC_PENDING.
//
// Call it with the rest until it is OTMAC_PENDING. Keep what it leaves, and offer that again after a
// refill, and after otmac_session_confirm has returned 0.
OTMAC_MUST_USE
int otmac_session_feed(const struct otmac_session *session,
                       const uint8_t **message,
                       size_t *message_len,
                       size_t *taken,
                       const void *input,
                       size_t input_len);

// After OTMAC_PROVISIONAL, gives the part, which lasts until the next feed or free. Its 0 is no verdict:
// a forger may have written these bytes. Until the round is confirmed or the peer's next message has
// verified, do nothing with them that cannot be undone, and disclose nothing because of them.
OTMAC_MUST_USE
int otmac_session_unverified_bytes(const struct otmac_session *session,
                                   const uint8_t **unverified,
                                   size_t *unverified_len);

// Says that the transport has ended or failed. That is a cut, unless the peer's last record had verified.
OTMAC_MUST_USE int otmac_session_close_input(const struct otmac_session *session);

// Gives the bytes that wait to be sent. They last until the next call on this session begins, so they
// cannot be its argument.
OTMAC_MUST_USE
int otmac_session_output(const struct otmac_session *session,
                         const uint8_t **output,
                         size_t *output_len);

// Says that the first `len` bytes of the output have been sent.
OTMAC_MUST_USE int otmac_session_consume_output(const struct otmac_session *session, size_t len);

// Sends a message, which may be empty, for one key. The handshake must be over.
OTMAC_MUST_USE
int otmac_session_send(const struct otmac_session *session,
                       const void *message,
                       size_t message_len);

// Sends a part that the peer gets at once, unverified. It shares one key with all that follows, up to
// the next message, confirmation or end. A round proves what was said, not when, so whatever permits
// the peer to disclose something must be a message.
OTMAC_MUST_USE
int otmac_session_send_provisional(const struct otmac_session *session,
                                   const void *part,
                                   size_t part_len);

// Only asks to confirm the round, which takes two keys in all, so its 0 is no verdict. Both ends call
// this, and then otmac_session_confirm.
OTMAC_MUST_USE int otmac_session_begin_confirm(const struct otmac_session *session);

// Returns 0 once both ends have seen the same parts, in both directions, in the round that
// otmac_session_begin_confirm closed. While it is OTMAC_PENDING, call it again after each feed; it never
// begins a round. Each call says that you have dealt with all that you were handed. It can succeed here
// while it is cut at the peer.
OTMAC_MUST_USE int otmac_session_confirm(const struct otmac_session *session);

// Says that this end has sent its last message. It can go on receiving.
OTMAC_MUST_USE int otmac_session_end(const struct otmac_session *session);

// Ends this direction, and is OTMAC_PENDING until the peer has ended and agreed. Once it has returned 0,
// and the last of the output is sent, the session has succeeded.
OTMAC_MUST_USE int otmac_session_finish(const struct otmac_session *session);

// Tops the session up with random bytes, which the peer gives to the same call; then wipe yours. While it
// is OTMAC_PENDING, call it again with the same bytes after each feed. The reason "material_differs" says
// that the peer's bytes are not these, and the session goes on. It needs OTMAC_OPTION_TOP_UPS.
OTMAC_MUST_USE
int otmac_session_top_up(const struct otmac_session *session,
                         const void *material,
                         size_t material_len);

// Spends keys now, so that later calls need not wait for the disk, until `keys` are in hand if the book
// has so many. `in_hand` gets how many are. Those that the session does not use are lost.
OTMAC_MUST_USE
int otmac_session_reserve(const struct otmac_session *session,
                          uint64_t *in_hand,
                          uint64_t keys);

// Gives the figure that an OTMAC_SESSION_ constant names.
OTMAC_MUST_USE int otmac_session_get(const struct otmac_session *session, uint64_t *value, int field);

// Frees the session. It sends nothing, and waits for the disk to wipe the peer's keys that have verified.
int otmac_session_free(struct otmac_session *session);

// Shakes hands as the initiator, as `otmac connect` does. A socket that will not do costs no key.
OTMAC_MUST_USE
int otmac_connection_connect(struct otmac_connection **connection,
                             const struct otmac_book *book,
                             const struct otmac_options *options,
                             int socket);

// Shakes hands as the responder, as `otmac listen` does, on a socket from accept(). Unless the socket
// has SO_RCVTIMEO, a caller that is silent for 10 seconds of the handshake is cut.
OTMAC_MUST_USE
int otmac_connection_accept(struct otmac_connection **connection,
                            const struct otmac_book *book,
                            const struct otmac_options *options,
                            int socket);

// Waits for what the peer sends next. It returns 0 only with a verified message, which lasts until the
// next receive or free. Otherwise `message` is null, and the code is a failure, OTMAC_PROVISIONAL,
// OTMAC_CONFIRM or OTMAC_END.
OTMAC_MUST_USE
int otmac_connection_receive(const struct otmac_connection *connection,
                             const uint8_t **message,
                             size_t *message_len);

// As otmac_session_unverified_bytes, so its 0 is no verdict. They last until the next receive or free.
OTMAC_MUST_USE
int otmac_connection_unverified_bytes(const struct otmac_connection *connection,
                                      const uint8_t **unverified,
                                      size_t *unverified_len);

// Sends a message, which may be empty, for one key.
OTMAC_MUST_USE
int otmac_connection_send(const struct otmac_connection *connection,
                          const void *message,
                          size_t message_len);

// Sends a part that the peer gets unverified. Read otmac_session_send_provisional first.
OTMAC_MUST_USE
int otmac_connection_send_provisional(const struct otmac_connection *connection,
                                      const void *part,
                                      size_t part_len);

// Only asks to confirm the round, so its 0 is no verdict. A sending thread calls this while the other
// still receives; once that has got OTMAC_CONFIRM, call otmac_connection_confirm.
OTMAC_MUST_USE int otmac_connection_begin_confirm(const struct otmac_connection *connection);

// Returns 0 once both ends have seen the same parts, in both directions, since the last round. It both
// sends and receives. After the reason "unread", receive what the peer has sent, and call it again.
OTMAC_MUST_USE int otmac_connection_confirm(const struct otmac_connection *connection);

// Says that this end has sent its last message. It can go on receiving.
OTMAC_MUST_USE int otmac_connection_end(const struct otmac_connection *connection);

// Ends the session, as otmac_connection_confirm ends a round. Only 0 means that it has succeeded.
OTMAC_MUST_USE int otmac_connection_finish(const struct otmac_connection *connection);

// As otmac_session_top_up, but it waits for the peer's call, and so both sends and receives. After the
// reason "unread", receive what the peer has sent, and call it again with the same bytes.
OTMAC_MUST_USE
int otmac_connection_top_up(const struct otmac_connection *connection,
                            const void *material,
                            size_t material_len);

// Spends keys now, as otmac_session_reserve does.
OTMAC_MUST_USE
int otmac_connection_reserve(const struct otmac_connection *connection,
                             uint64_t *in_hand,
                             uint64_t keys);

// Gives the figure that an OTMAC_SESSION_ constant names. It waits for any call that is sending.
OTMAC_MUST_USE
int otmac_connection_get(const struct otmac_connection *connection,
                         uint64_t *value,
                         int field);

// Frees the connection, as otmac_session_free does. It leaves the socket open.
int otmac_connection_free(struct otmac_connection *connection);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* OTMAC_H */
