/*
 * A session's handshake, rounds and ending. `.ci/deep model` has spin search every run.
 *
 * A tag is ideal: a record verifies only if the peer's side made it, with the session id, place and
 * parts that the receiver has. A hostile link can hand any end any record that was ever sent, at any
 * time and any number of times, and can invent challenges and provisional parts. Loss is a record that it
 * never hands over. Nothing here asks that keys rise or are wiped, which only helps the forger.
 * An honest link delivers in order. It may be cut at any time or never, and closes when an end has
 * failed. An end that waits for ever on it is an invalid end state.
 *
 * ENDS      2; or 4, for two sessions on one pair of books, with no provisional parts and only a
 *           hostile link. End e is of side e % 2, and an honest link joins it to e ^ 1
 * CROSSED   side b begins the second session
 * RESTORED  0 or 1: that side's first end is lost, and its second has the book as it was at the start.
 *           Only a hello and a reply take keys here, and a tag stays ideal under a reused key
 * PARTS     the most messages and provisional parts that an end sends
 * ROUNDS    the most rounds that an end confirms
 *
 * Each NO_... leaves one thing out of the protocol, and must be caught.
 */

#define RECORDS (4 + PARTS + 2 * ROUNDS)
#define NONE 255

/* Each fits in three bits, so that a row of parts is a number. A part's content is one bit. */
#define MESSAGE 1     /* and 2 */
#define PROVISIONAL 3 /* and 4 */
#define CONFIRM 5
#define END 6
#define SEAL 7
#define HELLO 8
#define REPLY 9
#define READY 10
#define AGREED 11

typedef Record {
    byte last;         /* its last part */
    short provisional; /* the row before that */
    byte answers       /* the place in an agreed */
}

/* `Direction` in src/channel/agreement.rs, with the row of all the parts so far. */
typedef Direction {
    byte latest, latest_place, closings, agreements;
    byte place, length;
    int row
}

typedef End {
    Record sent[RECORDS];
    Direction own, peer; /* `peer` has only what has verified */
    byte hello_key = NONE, reply_key = NONE;
    byte partner = NONE; /* who made the reply or ready that verified; only assertions read it */
    /* Fresh random bytes are the number of the end that drew them, so a hello's nonce is its sender's. */
    byte random = NONE, claimed; /* the challenge that it sent or got */
    byte watermark;              /* in its hello */
    byte nonce = NONE;           /* in its reply */
    bool failed
}

End ends[ENDS];
byte next_key[2];
byte accepted[2]; /* a bit for each hello's key, by the side that accepted it */
byte watermarks[2];
bool hostile, is_cut, is_restored;
byte forgotten;   /* the peer's watermark at the restore; only assertions read it */

#ifndef RESTORED
#define RESTORED NONE
#endif

#define me ends[e]
#define side(x) ((x) % 2)
#ifdef CROSSED
#define initiates(x) ((x) == 0 || (x) == 3)
#else
#define initiates(x) (side(x) == 0)
#endif

/* What a tag covers. */
#ifdef NO_SIDE
#define same_initiator(x) true
#else
#define same_initiator(x) (initiates(x) != initiates(e))
#endif
#ifdef NO_ID
#define same_id(x) true
#else
#define same_id(x) (same_initiator(x) && ends[x].hello_key == me.hello_key && \
    (me.reply_key == NONE || ends[x].reply_key == me.reply_key))
#endif

/* What the handshake compares. */
#ifdef NO_RANDOM
#define same_random true
#else
#define same_random (ends[from].random == e)
#endif
#ifdef NO_CLAIM
#define same_claim true
#else
#define same_claim (ends[from].claimed == me.claimed)
#endif
#ifdef NO_NONCE
#define same_nonce true
#else
#define same_nonce (ends[from].nonce == e)
#endif
#ifdef NO_STOP
#define is_behind(theirs) false
#else
#define is_behind(theirs) (theirs > next_key[side(e)])
#endif
#define is_copy (e == RESTORED + 2)
#define is_unused(key) (!is_copy || key >= forgotten)

#ifdef NO_PLACE
#define same_place true
#else
#define same_place (at == me.peer.place)
#endif
#ifdef NO_PROVISIONAL
#define same_parts true
#else
#define same_parts (record.provisional == unverified)
#endif

/* `Agreement` in src/channel/agreement.rs. */
#define is_closing(direction) (direction.agreements < direction.closings)
#define is_paired (me.own.closings > 0 && me.own.closings == me.peer.closings)
#ifdef NO_ODDS
#define is_at_odds false
#else
#define is_at_odds (is_paired && me.own.latest != me.peer.latest)
#endif
#define is_due (is_paired && is_closing(me.own) && me.own.latest == me.peer.latest)
#define expects(place) (is_closing(me.peer) && is_paired && me.own.latest_place == place)
#ifdef NO_AGREED
#define is_reached (!is_closing(me.own))
#else
#define is_reached (!is_closing(me.own) && me.peer.agreements == me.own.closings)
#endif

#define record ends[from].sent[at]
#define partner_end ends[me.partner]
#define is_open (me.partner != NONE)
#define is_over (me.peer.latest == END && !is_closing(me.peer))
#define is_lost (e == RESTORED && is_restored)
#define is_listening (!me.failed && !is_lost && !is_over)
#define can_send (!me.failed && !is_lost && is_open && !closing)
#define starts(whole, start) \
    (whole.length >= start.length && whole.row >> 3 * (whole.length - start.length) == start.row)

inline append(direction, part) {
    direction.row = direction.row << 3 | (part);
    direction.length++
}

inline send(part) {
    me.sent[me.own.place].last = part;
    me.own.place++
}

inline close(direction, part) {
    append(direction, part);
    direction.latest = part;
    direction.latest_place = direction.place;
    direction.closings++;
    me.failed = is_at_odds
}

inline take_key(key) {
    key = next_key[side(e)];
    next_key[side(e)]++
}

inline raise(key) {
    watermarks[side(e)] = (key < watermarks[side(e)] -> watermarks[side(e)] : key + 1)
}

/* A challenge that is past the next key stops the initiator, and so does one that never comes. */
inline greet(its_random, its_watermark) {
    me.random = its_random;
    me.claimed = its_watermark;
    me.watermark = watermarks[side(e)];
    take_key(me.hello_key);
    /* Only a lowered watermark gets a hello under a used key. */
    assert(is_unused(me.hello_key) || me.claimed < forgotten);
    send(HELLO)
}

/* The provisional parts that were handed over now count as verified. */
inline vouch() {
    do
    :: pending > 0 -> pending--; append(me.peer, unverified >> 3 * pending & 7)
    :: else -> break
    od;
    unverified = 0
}

/* Acts on `record`. One that does not verify is ignored, so the forger may try again. */
inline take() {
    if
    :: !initiates(e) && me.hello_key == NONE && record.last == HELLO && same_random && same_claim &&
        !(accepted[side(e)] >> ends[from].hello_key & 1) ->
        if
        :: is_behind(ends[from].watermark) -> assert(is_copy) /* no false alarm */
        :: else ->
            me.hello_key = ends[from].hello_key;
            me.nonce = from;
            accepted[side(e)] = accepted[side(e)] | 1 << me.hello_key;
            raise(me.hello_key);
            take_key(me.reply_key);
            assert(is_unused(me.reply_key));
            /* A watermark that a forger changed leads to no session. */
            assert(ends[from].claimed == me.claimed);
            send(REPLY);
            me.peer.place++
        fi
    :: !is_open && initiates(e) && record.last == REPLY && same_id(from) && same_nonce ->
        me.reply_key = ends[from].reply_key;
        me.partner = from;
        raise(me.reply_key);
        /* A restored initiator gets no further than its hello. */
        assert(is_unused(me.hello_key));
        send(READY);
        me.peer.place++
    :: !is_open && !initiates(e) && record.last == READY && same_id(from) ->
        me.partner = from;
        assert(partner_end.partner == e);
        me.peer.place++
    :: is_open && record.last <= SEAL && !is_closing(me.peer) &&
        same_id(from) && same_place && same_parts ->
        vouch();
        if
        :: record.last == CONFIRM || record.last == END -> close(me.peer, record.last)
        :: record.last == SEAL
        :: else -> append(me.peer, record.last)
        fi;
        /* No wrong delivery: it is the start of what this session's other end said. */
        assert(from == me.partner && partner_end.partner == e && starts(partner_end.own, me.peer));
        me.peer.place++
    :: is_open && record.last == AGREED && expects(record.answers) && same_id(from) && same_place ->
        me.peer.agreements++;
        me.peer.place++
    :: else -> assert(hostile)
    fi;
    from = 0;
    at = 0
}

/* The peer's record that is arriving, whether or not its tag is out. */
#define arriving ends[e ^ 1].sent[me.peer.place].provisional
#define arriving_length (arriving >= 64 -> 3 : (arriving >= 8 -> 2 : (arriving > 0 -> 1 : 0)))
#define has_arrived (me.peer.place < ends[e ^ 1].own.place)
#define can_take_provisional (is_listening && is_open && !is_closing(me.peer))

proctype end(byte e) {
    byte closing;       /* the confirm or end whose success the caller has not been told */
    byte parts;
    short unverified;   /* the provisional parts that were handed over since the last tag */
    byte pending;       /* how many those are */
    byte from, at, part;

    /* The preambles, and the challenge. */
    atomic {
        !is_copy || is_restored ->
        if
        :: !initiates(e) -> me.random = e; me.claimed = watermarks[side(e)]
        :: initiates(e) && !hostile ->
            ends[e ^ 1].random != NONE;
            assert(!is_behind(ends[e ^ 1].claimed));
            greet(e ^ 1, ends[e ^ 1].claimed)
        :: initiates(e) && hostile ->
            /* The random bytes of any responder that has begun, or else some that are nobody's. */
            select(from : 0 .. ENDS / 2 - 1);
            select(at : 0 .. ENDS / 2 - 1);
            if
            :: is_behind(at) || is_lost -> goto stopped
            :: else ->
                from = 2 * from + 1 - side(e);
                greet(ends[from].random, at)
            fi;
            from = 0;
            at = 0
        fi
    }
    do
    /* The caller, who may do anything that the library lets it. */
    :: atomic {
        can_send && parts < PARTS ->
        parts++;
        if
        :: part = MESSAGE + parts % 2
        :: ENDS == 2 -> part = PROVISIONAL + parts % 2
        fi;
        append(me.own, part);
        if
        :: part < PROVISIONAL -> send(part)
        :: else ->
            me.sent[me.own.place].provisional = me.sent[me.own.place].provisional << 3 | part;
            if
            :: send(SEAL)
            :: skip
            fi
        fi;
        part = 0
    }
    :: d_step {
        can_send && me.own.closings < ROUNDS ->
        closing = CONFIRM;
        close(me.own, CONFIRM);
        send(CONFIRM)
    }
    :: d_step { can_send -> closing = END; close(me.own, END); send(END) }
    :: d_step {
        !me.failed && closing && is_due ->
        me.sent[me.own.place].answers = me.peer.latest_place;
        send(AGREED);
        me.own.agreements++
    }
    :: atomic {
        !me.failed && closing && is_reached ->
        /* Success: each end has verified all that the other said up to this exchange. */
        assert(partner_end.peer.row == me.own.row && me.peer.closings >= me.own.closings);
        assert(starts(partner_end.own, me.peer));
        if
        :: closing == END -> assert(partner_end.own.row == me.peer.row && !pending); break
        :: else -> closing = 0
        fi
    }

    /* An honest link. */
    :: d_step {
        !hostile && can_take_provisional && pending < arriving_length ->
        pending++;
        unverified = arriving >> 3 * (arriving_length - pending)
    }
    :: d_step {
        !hostile && is_listening && has_arrived && pending == arriving_length ->
        from = e ^ 1;
        at = me.peer.place;
        take()
    }
    :: d_step {
        is_listening && (is_cut || !hostile && !has_arrived && ends[e ^ 1].failed) ->
        me.failed = true
    }

    /* A hostile link. An end's own side's records name the wrong sender, so they never verify. */
    :: atomic {
        hostile && ENDS == 2 && can_take_provisional && pending < PARTS ->
        select(part : PROVISIONAL .. PROVISIONAL + 1);
        unverified = unverified << 3 | part;
        pending++;
        part = 0
    }
    :: atomic {
        hostile && is_listening ->
        if
        :: from = 1 - side(e)
        :: ENDS == 4 -> from = 3 - side(e)
        fi;
        do
        :: at + 1 < ends[from].own.place -> at++
        :: break
        od;
        if
        :: at < ends[from].own.place -> take()
        :: else -> from = 0
        fi
    }

    :: is_lost -> break
    :: me.failed ->
        /* Short of a cut, the only failure is a confirm that meets an end. */
        assert(is_cut || is_at_odds || ends[e ^ 1].failed);
        break
    od;
stopped:
}

init {
    atomic {
        if
        :: hostile = true
        :: ENDS == 2
        fi;
        run end(0);
        run end(1);
#if ENDS == 4
        run end(2);
        run end(3)
#endif
    }
    if
    :: !hostile -> is_cut = true
    :: d_step {
        RESTORED != NONE ->
        forgotten = watermarks[1 - side(RESTORED)];
        next_key[side(RESTORED)] = 0;
        accepted[side(RESTORED)] = 0;
        watermarks[side(RESTORED)] = 0;
        is_restored = true
    }
    :: RESTORED == NONE
    fi
}
