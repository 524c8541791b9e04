/*
 * Top-ups, over sessions whose records arrive in order or not at all, as session.pml shows that they do.
 * `.ci/deep model` has spin search every run.
 *
 * Each end's manager may hand it any of the materials at any time, so they repeat and differ. Either end
 * may crash between any two steps, which ends the session and loses all but the durable record. The
 * operator resumes top-ups at once. The check is ideal.
 *
 * TRIES  how many top-ups the initiator begins
 *
 * Each NO_... leaves one thing out of the protocol, and must be caught.
 */

#define MATERIALS 3
#define NONE 255
#define TAKEN 0
#define DECLINED 1

/* Durable: a bit for each material, by end. */
byte recorded[2];

/* In memory. A stock has a bit for each material whose keys an end has, to tag and to verify with. */
byte held[2] = NONE, stock[2], unused[2];
byte offer = NONE, answer = NONE; /* on the link */
bool is_offered;

/* Only assertions read these. */
byte checks, tagged[2];

#define bit(material) (1 << (material))

inline fetch(e) {
    select(material : 0 .. MATERIALS - 1);
#ifndef NO_RECORD
    material = (recorded[e] & bit(material) -> NONE : material);
#endif
    if
    :: material != NONE -> recorded[e] = recorded[e] | bit(material)
    :: else
    fi;
    held[e] = material;
    material = 0
}

inline add(e) {
    stock[e] = stock[e] | bit(held[e]);
    unused[e] = unused[e] | bit(held[e])
}

inline tag(e) {
    select(material : 0 .. MATERIALS - 1);
    if
    :: unused[e] & bit(material) ->
        /* No key tags twice; and the peer has the same, or will have before this record arrives. */
        assert(!(tagged[e] & bit(material)));
        assert(stock[1 - e] & bit(material) || e == 1 && answer == TAKEN && held[0] == material);
        tagged[e] = tagged[e] | bit(material);
        unused[e] = unused[e] & ~bit(material)
    :: else
    fi;
    material = 0
}

active proctype link() {
    byte material, tries;
end:
    do
    :: atomic { held[0] == NONE && tries < TRIES -> tries++; fetch(0) }
    :: d_step {
        held[0] != NONE && !is_offered ->
        /* A check's key tags once too. */
        assert(!(checks & bit(held[0])));
        checks = checks | bit(held[0]);
#ifdef NO_WAIT
        add(0);
#endif
        offer = held[0];
        is_offered = true
    }
    :: atomic { offer != NONE && held[1] == NONE -> fetch(1) }
    :: d_step {
        offer != NONE ->
#ifdef NO_CHECK
        answer = (held[1] != NONE -> TAKEN : DECLINED);
#else
        answer = (held[1] == offer -> TAKEN : DECLINED);
#endif
        if
        :: answer == TAKEN -> add(1)
        :: else
        fi;
        offer = NONE;
        held[1] = NONE
    }
    :: d_step {
        answer != NONE ->
        if
        :: answer == TAKEN -> add(0)
        :: else
        fi;
        answer = NONE;
        held[0] = NONE;
        is_offered = false
    }
    :: atomic { unused[0] -> tag(0) }
    :: atomic { unused[1] -> tag(1) }
    :: d_step {
        /* A crash, or a cut. */
        held[0] = NONE; held[1] = NONE; offer = NONE; answer = NONE; is_offered = false;
        stock[0] = 0; stock[1] = 0; unused[0] = 0; unused[1] = 0
    }
    od
}
