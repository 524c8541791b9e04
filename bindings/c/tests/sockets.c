// Sessions over a socket: rounds work, a cut is no end, and no signal is raised.

#include "expect.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/time.h>

static void *echo(void *end) {
    const uint8_t *bytes;
    size_t len;
    int code;
    while ((code = otmac_connection_receive(end, &bytes, &len)) != OTMAC_END) {
        if (code == OTMAC_OK) {
            OK(otmac_connection_send(end, bytes, len));
        } else if (code == OTMAC_PROVISIONAL) {
            CHECK(bytes == NULL && len == 0);
            OK(otmac_connection_unverified_bytes(end, &bytes, &len));
            OK(otmac_connection_send_provisional(end, bytes, len));
        } else {
            CHECK(code == OTMAC_CONFIRM);
            OK(otmac_connection_confirm(end));
        }
    }
    OK(otmac_connection_finish(end));
    return NULL;
}

static void runs_rounds(void) {
    struct link link;
    pthread_t peer;
    open_link(&link);
    CHECK(!pthread_create(&peer, NULL, echo, link.ends[1]));
    otmac_connection *end = link.ends[0];
    const uint8_t *bytes;
    size_t len;
    OK(otmac_connection_send(end, "pay 10", 6));
    OK(otmac_connection_receive(end, &bytes, &len));
    CHECK(same(bytes, len, "pay 10"));

    OK(otmac_connection_send_provisional(end, "parity", 6));
    GIVES(otmac_connection_confirm(end), OTMAC_USAGE, "unread");
    CHECK(otmac_connection_receive(end, &bytes, &len) == OTMAC_PROVISIONAL && bytes == NULL);
    OK(otmac_connection_unverified_bytes(end, &bytes, &len));
    CHECK(same(bytes, len, "parity"));
    OK(otmac_connection_confirm(end));

    OK(otmac_connection_begin_confirm(end));
    CHECK(otmac_connection_receive(end, &bytes, &len) == OTMAC_CONFIRM);
    OK(otmac_connection_confirm(end));

    uint64_t in_hand, records;
    OK(otmac_connection_reserve(end, &in_hand, 12));
    CHECK(in_hand == 12);
    OK(otmac_connection_end(end));
    OK(otmac_connection_finish(end));
    OK(otmac_connection_get(end, &records, OTMAC_SESSION_RECORDS_SENT));
    CHECK(records == 2 + 1 + 2 + 2 + 2);
    CHECK(!pthread_join(peer, NULL));
    close_link(&link);
}

static void a_cut_is_an_error_and_no_signal(void) {
    struct link link;
    const uint8_t *bytes;
    size_t len;
    CHECK(signal(SIGPIPE, SIG_DFL) != SIG_ERR);
    open_link(&link);
    CHECK(!shutdown(link.sockets[1], SHUT_RDWR));
    GIVES(otmac_connection_send(link.ends[0], "pay 10", 6), OTMAC_NOT_AUTHENTIC, "cut");
    GIVES(otmac_connection_receive(link.ends[1], &bytes, &len), OTMAC_NOT_AUTHENTIC, "cut");
    CHECK(otmac_connection_confirm(link.ends[0]) == OTMAC_NOT_AUTHENTIC);
    CHECK(otmac_connection_finish(link.ends[1]) == OTMAC_NOT_AUTHENTIC);
    close_link(&link);
}

static volatile sig_atomic_t ticks;

static void tick(int number) {
    if (++ticks > 3000) _exit(number);
}

// Each signal starts the system's time-out again, so a timer that is faster would make it endless.
static void times_out_under_a_timer(int option) {
    struct link link;
    const uint8_t *bytes;
    size_t len;
    open_link(&link);
    struct timeval wait = {0, 100000};
    struct itimerval often = {{0, 10000}, {0, 10000}}, never = {{0, 0}, {0, 0}};
    CHECK(!setsockopt(link.sockets[0], SOL_SOCKET, option, &wait, sizeof wait));
    CHECK(signal(SIGALRM, tick) != SIG_ERR && !setitimer(ITIMER_REAL, &often, NULL));
    static const char much[4 << 20];
    int code = option == SO_RCVTIMEO ? otmac_connection_receive(link.ends[0], &bytes, &len)
                                     : otmac_connection_send(link.ends[0], much, sizeof much);
    CHECK(!setitimer(ITIMER_REAL, &never, NULL));
    GIVES(code, OTMAC_NOT_AUTHENTIC, "cut");
    CHECK(message_has("timed out"));
    close_link(&link);
}

static void a_receiver_hears_of_unwiped_keys(void) {
    struct link link;
    const uint8_t *bytes;
    size_t len;
    const char *notice;
    open_link(&link);
    OK(otmac_connection_send(link.ends[0], "pay 10", 6));
    OK(otmac_connection_receive(link.ends[1], &bytes, &len));
    CHECK(!rename("b", "away") && !shutdown(link.sockets[0], SHUT_RDWR));
    GIVES(otmac_connection_receive(link.ends[1], &bytes, &len), OTMAC_NOT_AUTHENTIC, "cut");
    do OK(otmac_take_notice(&notice));
    while (*notice && !strstr(notice, "not wiped"));
    CHECK(*notice && !rename("away", "b"));
    close_link(&link);
}

static void a_bad_socket_costs_no_key(void) {
    int pipe_ends[2], datagrams[2], nonblocking[2], good[2];
    CHECK(!pipe(pipe_ends) && !socketpair(AF_UNIX, SOCK_DGRAM, 0, datagrams));
    CHECK(!socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, nonblocking));
    CHECK(!socketpair(AF_UNIX, SOCK_STREAM, 0, good));
    int bad[] = {-1, pipe_ends[1], datagrams[0], nonblocking[0], socket(AF_UNIX, SOCK_STREAM, 0)};

    otmac_book *book = open_book("a");
    otmac_options *options = options_for_rounds();
    otmac_connection *end;
    uint64_t next = figure(book, OTMAC_STATUS_NEXT_KEY);
    for (size_t at = 0; at < sizeof bad / sizeof *bad; at++) {
        GIVES(otmac_connection_connect(&end, book, options, bad[at]), OTMAC_USAGE, "bad_request");
        CHECK(end == NULL);
    }
    NULL_IS_REFUSED(otmac_connection_connect(NULL, book, options, good[0]));
    NULL_IS_REFUSED(otmac_session_connect(NULL, book, options));
    CHECK(figure(book, OTMAC_STATUS_NEXT_KEY) == next);
    OK(otmac_options_free(options));
    OK(otmac_book_free(book));
}

static long seconds_allowed(int socket) {
    struct timeval wait;
    CHECK(!getsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &wait, &(socklen_t){sizeof wait}));
    return wait.tv_sec;
}

static void *leave_once_timed(void *socket) {
    for (int tries = 0; seconds_allowed(*(int *)socket) != 10; usleep(1000)) CHECK(++tries < 60000);
    CHECK(!shutdown(*(int *)socket, SHUT_RDWR));
    return NULL;
}

static void a_stranger_gets_a_time_out_and_tcp_no_delay(void) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct sockaddr *any = (struct sockaddr *)&address;
    int listener = socket(AF_INET, SOCK_STREAM, 0), stranger = socket(AF_INET, SOCK_STREAM, 0), is_prompt;
    CHECK(!bind(listener, any, sizeof address) && !listen(listener, 1));
    CHECK(!getsockname(listener, any, &(socklen_t){sizeof address}) && !connect(stranger, any, sizeof address));
    int ours = accept(listener, NULL, NULL);
    otmac_book *book = open_book("b");
    otmac_options *options = options_for_rounds();
    otmac_connection *end;
    pthread_t watcher;
    CHECK(!pthread_create(&watcher, NULL, leave_once_timed, &ours));
    GIVES(otmac_connection_accept(&end, book, options, ours), OTMAC_NOT_AUTHENTIC, "cut");
    CHECK(!pthread_join(watcher, NULL) && seconds_allowed(ours) == 0);
    CHECK(!getsockopt(ours, IPPROTO_TCP, TCP_NODELAY, &is_prompt, &(socklen_t){sizeof is_prompt}) && is_prompt);
    CHECK(!close(ours) && !close(stranger) && !close(listener));
    OK(otmac_options_free(options));
    OK(otmac_book_free(book));
}

int main(void) {
    a_stranger_gets_a_time_out_and_tcp_no_delay();
    runs_rounds();
    a_cut_is_an_error_and_no_signal();
    times_out_under_a_timer(SO_RCVTIMEO);
    times_out_under_a_timer(SO_SNDTIMEO);
    a_receiver_hears_of_unwiped_keys();
    a_bad_socket_costs_no_key();
}
