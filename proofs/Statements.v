(* Everything that is proved, and every definition that it rests on. The other files hold only
   proofs: `.ci/deep proofs` demands a theorem NAME_holds for each Claim NAME below.

   Notation: #|A| is the size of A; n%:R is the number n in a field, or as a rational; x`_i is
   item i of the list x, or 0 past its end; %/ and %% are quotient and remainder. *)
From Coq Require Import ZArith.
From mathcomp Require Import all_ssreflect ssralg ssrnum finalg zmodp rat.
Set Implicit Arguments.
Unset Strict Implicit.
Local Open Scope ring_scope.
Notation Claim := Prop (only parsing).

Definition ratio (a b : nat) : rat := a%:R / b%:R.
Definition ceil (a b : nat) : nat := (a + b.-1) %/ b.

(** * The game *)

Section Game.
  Variables (Key : finType) (Message Tag : eqType).
  Variables (mac : Key -> Message -> Tag) (legal : pred Message).

  Definition Pr (event : pred Key) := ratio #|event| #|Key|.

  (* The key is uniform. The forger sees the tag of x, and answers with a message y and a tag u.
     A forger that tosses coins is an average of these, so the bounds cover it too. *)
  Definition success (x : Message) (forger : Tag -> Message * Tag) :=
    Pr (fun key => let: (y, u) := forger (mac key x) in [&& legal y, y != x & mac key y == u]).

  Definition forged_at_most (bound : rat) :=
    forall x forger, legal x -> success x forger <= bound.

  (* Equality holds for every forger that always names a legal message other than x. *)
  Definition forged_exactly (chance : rat) :=
    forged_at_most chance /\
    forall x forger, legal x -> (forall t, legal (forger t).1 && ((forger t).1 != x)) ->
      success x forger = chance.

  Definition pairwise_independent (tags : nat) :=
    forall x y t u, legal x -> legal y -> x != y ->
      Pr (fun key => (mac key x == t) && (mac key y == u)) = ratio 1 (tags * tags).
End Game.

(** * The game against a whole book *)

Section Book.
  Variables (Key : finType) (Message Tag : eqType) (n : nat).

  (* `Key` is all of a book's secrets, and is uniform. The key numbers are 0 to n - 1. *)
  Variables (tag : Key -> 'I_n -> Message -> Tag) (legal : pred Message).

  (* The forger asks the sender to tag x under key number i, or tries y and u on the verifier under
     any number, used or not. It mixes these in any order, and each answer picks its next move. *)
  Inductive strategy :=
    | Stop
    | Ask (i : 'I_n) (x : Message) (on_tag : Tag -> strategy)
    | Try (i : 'I_n) (y : Message) (u : Tag) (on_verdict : bool -> strategy).

  (* It has q tries, and wins if the verifier accepts what the sender has not yet sent under that
     number. The sender tags only legal messages, and only once under each number. *)
  Fixpoint wins key q (sent : 'I_n -> option (Message * Tag)) forger : bool :=
    match forger, q with
    | Ask i x on_tag, _ =>
        let t := tag key i x in
        [&& legal x, sent i == None & wins key q [eta sent with i |-> Some (x, t)] (on_tag t)]
    | Try i y u on_verdict, rest.+1 =>
        let accepted := legal y && (tag key i y == u) in
        accepted && (sent i != Some (y, u)) || wins key rest sent (on_verdict accepted)
    | _, _ => false
    end.

  Definition success_in q forger := Pr (fun key => wins key q (fun _ => None) forger).

  Definition each_try_at_most (bound : rat) := forall q forger, success_in q forger <= q%:R * bound.
End Book.

(* Each number has a key of its own. *)
Definition one_time_at_most (Key : finType) (Message Tag : eqType)
    (mac : Key -> Message -> Tag) legal bound :=
  forall n, each_try_at_most (fun (keys : {ffun 'I_n -> Key}) i => mac (keys i)) legal bound.

(* Each number has a pad of its own, and shares one of m hash keys: a book has one for each batch
   and direction. With m = 1, a single hash key serves all n numbers. *)
Definition recycled_at_most (HashKey Pad : finType) (Message Tag : eqType)
    (mac : HashKey * Pad -> Message -> Tag) legal bound :=
  forall n m (batch : 'I_n -> 'I_m),
    let tag (key : {ffun 'I_m -> HashKey} * {ffun 'I_n -> Pad}) i :=
      mac (key.1 (batch i), key.2 i) in
    each_try_at_most tag legal bound.

(* The game can be won: if two numbers share a pad as well, one try is enough for every key. *)
Definition shared_key_is_forged : Claim :=
  forall (Key : finType) (Message Tag : eqType) (mac : Key -> Message -> Tag),
  forall (legal : pred Message) x, (0 < #|Key|)%N -> legal x ->
  exists forger, success_in (fun key (_ : 'I_2) => mac key) legal 1 forger = 1.

(** * The families, over any finite field *)

Section Families.
  Variable F : finFieldType.

  Definition affine (key : F * F) (x : F) := let: (a, b) := key in a * x + b.

  Definition pairwise n (key : F * {ffun 'I_n -> F}) (x : seq F) :=
    let: (b, k) := key in b + \sum_(i < n) k i * x`_i.

  (* By Horner's rule, H r x = x1 r^n + ... + xn r. *)
  Definition H (r : F) (x : seq F) := foldl (fun hash c => (hash + c) * r) 0 x.

  Definition poly_mac (key : F * F) (x : seq F) := let: (r, s) := key in H r x + s.

  (* In a prime field, `number` gives an element's residue. *)
  Definition short (number : F -> nat) (m : nat) (key : F * (F * F)) (x : seq F) : nat :=
    let: (r, (a, b)) := key in number (a * H r x + b) %% m.

  Definition of_length n (x : seq F) := size x == n.

  (* H ignores leading zeros, so where lengths may differ a message must not begin with one. *)
  Definition up_to_length n (x : seq F) := (size x <= n)%N && (head 1 x != 0).
End Families.

Definition affine_is_pairwise_independent : Claim := forall F : finFieldType,
  pairwise_independent (@affine F) predT #|F| /\ forged_exactly (@affine F) predT (ratio 1 #|F|).

Definition pairwise_is_pairwise_independent : Claim := forall (F : finFieldType) n,
  pairwise_independent (@pairwise F n) (of_length n) #|F| /\
  forged_exactly (@pairwise F n) (of_length n) (ratio 1 #|F|).

Definition poly_mac_bound : Claim := forall (F : finFieldType) n legal,
  legal = of_length n \/ legal = up_to_length n ->
  forged_at_most (@poly_mac F) legal (ratio n #|F|).

Definition short_bound : Claim := forall (F : finFieldType) (number : F -> nat) m n legal,
  injective number -> (forall v, number v < #|F|)%N -> (0 < m)%N ->
  legal = of_length n \/ legal = up_to_length n ->
  forged_at_most (short number m) legal (ratio (n + ceil #|F| m) #|F|).

(** * Bytes as elements *)

Notation byte := 'I_256.
Notation bytes := (seq byte).

Definition little_endian (chunk : bytes) :=
  foldr (fun (b : byte) rest => b + 256 * rest)%N 0%N chunk.
Definition chunk_number (chunk : bytes) := (little_endian chunk + 256 ^ size chunk)%N.

(* The message is cut into chunks of w bytes, of which the last may be shorter. *)
Definition chunks w (message : bytes) := reshape (nseq (ceil (size message) w) w) message.

Definition encode (F : finFieldType) w (message : bytes) : seq F :=
  [seq (chunk_number chunk)%:R | chunk <- chunks w message].

Definition encoding_is_injective : Claim := forall (F : finFieldType) p w,
  p \in [char F] -> (0 < w)%N -> (2 * 256 ^ w <= p)%N ->
  injective (encode F w) /\ forall message, 0 \notin encode F w message.

(** * The frame that a book's tag covers *)

Fixpoint to_bytes (width : nat) (value : Z) : bytes :=
  if width is rest.+1 then inZp (Z.to_nat (value mod 256)%Z) :: to_bytes rest (value / 256)%Z
  else [::].

Record frame := Frame {
  book : bytes; options : bytes; sender : byte; key_number : Z; kind : byte;
  name : bytes; content : bytes }.

Definition well_formed (f : frame) :=
  [/\ size (book f) = 16%N, size (options f) = 10%N,
      (0 <= key_number f < 2 ^ 64)%Z & (Z.of_nat (size (name f)) < 2 ^ 16)%Z].

(* These are the letters "otmac" and the version. *)
Definition magic : bytes := map inZp [:: 111; 116; 109; 97; 99; 1]%N.

Definition frame_bytes (f : frame) : bytes :=
  magic ++ book f ++ options f ++ [:: sender f] ++ to_bytes 8 (key_number f) ++ [:: kind f]
  ++ name f ++ content f
  ++ to_bytes 2 (Z.of_nat (size (name f))) ++ to_bytes 8 (Z.of_nat (size (content f))).

Definition frame_is_injective : Claim := forall f g,
  well_formed f -> well_formed g -> frame_bytes f = frame_bytes g -> f = g.

(** * The schemes *)

Definition p189 := (2 ^ 189 - 25)%Z.
Definition p127 := (2 ^ 127 - 1)%Z.

Definition moduli_are_prime : Claim := prime (Z.to_nat p189) /\ prime (Z.to_nat p127).

(* For a prime p, this is the integers modulo p. *)
Definition GF (p : Z) := [finFieldType of 'F_(Z.to_nat p)].
Definition residue p (v : GF p) : nat := v.

Definition poly189 key message := poly_mac key (encode (GF p189) 16 message).
Definition pairwise127 n key message := @pairwise _ n key (encode (GF p127) 15 message).
Definition shortN N key message := short (@residue p189) (2 ^ N) key (encode (GF p189) 16 message).

Definition up_to_bytes L (message : bytes) := (size message <= L)%N.

Definition poly189_bound : Claim := forall L,
  forged_at_most poly189 (up_to_bytes L) (ratio (ceil L 16) (Z.to_nat p189)).

(* The 4,148 bytes are the most that a book's name and frame can add. *)
Definition poly189_is_below_2_to_minus_128 : Claim := forall L x forger,
  (Z.of_nat L < 2 ^ 64 + 4148)%Z -> up_to_bytes L x ->
  success poly189 (up_to_bytes L) x forger < ratio 1 (2 ^ 128).

Definition pairwise127_bound : Claim := forall n,
  forged_exactly (@pairwise127 n) (up_to_bytes (n * 15)) (ratio 1 (Z.to_nat p127)).

Definition shortN_bound : Claim := forall N L,
  forged_at_most (shortN N) (up_to_bytes L)
    (ratio (ceil L 16 + ceil (Z.to_nat p189) (2 ^ N)) (Z.to_nat p189)).

(** * Books: many messages, and many tries *)

(* A blind guess under an unused number can win even if only the empty message is legal. *)
Definition poly189_epsilon L := ratio (maxn 1 (ceil L 16)) (Z.to_nat p189).
Definition shortN_epsilon N L := ratio (ceil L 16 + ceil (Z.to_nat p189) (2 ^ N)) (Z.to_nat p189).

Definition poly189_book_bound : Claim := forall L,
  one_time_at_most poly189 (up_to_bytes L) (poly189_epsilon L).

Definition pairwise127_book_bound : Claim := forall n,
  one_time_at_most (@pairwise127 n) (up_to_bytes (n * 15)) (ratio 1 (Z.to_nat p127)).

Definition shortN_book_bound : Claim := forall N L,
  one_time_at_most (shortN N) (up_to_bytes L) (shortN_epsilon N L).

(* The hash key is r, and the pad is s, which is added modulo p. *)
Definition poly189_recycled_bound : Claim := forall L,
  recycled_at_most poly189 (up_to_bytes L) (poly189_epsilon L).

(* The hash key is (r, a, b), and a pad of N bits is XORed onto the tag. *)
Definition xor (a b : nat) : nat := Z.to_nat (Z.lxor (Z.of_nat a) (Z.of_nat b)).
Definition padded_shortN N (key : _ * 'I_(2 ^ N)) message := xor (shortN N key.1 message) key.2.

Definition shortN_recycled_bound : Claim := forall N L,
  recycled_at_most (@padded_shortN N) (up_to_bytes L) (shortN_epsilon N L).

(** * A top-up's check *)

(* The material is an id, the check's key, and the rest. The context is the session id and the
   offer. The key must be uniform whatever these are, so the rest leaves out a file's checksum. *)
Definition check key (context id rest : bytes) := poly189 key (context ++ id ++ rest).

(* Every material gives every check with the same probability, so the two are independent. *)
Definition check_says_nothing : Claim := forall context id rest t,
  Pr (fun key => check key context id rest == t) = ratio 1 (Z.to_nat p189).

(* The limit is 96 MiB. A top-up has at most 64, which leaves room for any offer. *)
Definition check_notices_a_difference : Claim := forall L context id rest other,
  (Z.of_nat L < 96 * 2 ^ 20)%Z ->
  up_to_bytes L (context ++ id ++ rest) -> up_to_bytes L (context ++ id ++ other) ->
  other != rest ->
  Pr (fun key => check key context id other == check key context id rest) < ratio 1 (2 ^ 166).
