(* The schemes in books, with and without recycling, and a top-up's check. *)
From Coq Require Import ZArith Lia.
From mathcomp Require Import all_ssreflect ssralg ssrnum finalg zmodp rat.
From Otmac Require Import Statements Counting Families Schemes Tries.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory.

Lemma Z_of_xor a b : Z.of_nat (xor a b) = Z.lxor (Z.of_nat a) (Z.of_nat b).
Proof. by rewrite Z2Nat.id //; apply/Z.lxor_nonneg; lia. Qed.

Lemma xorK a : involutive (xor a).
Proof. by move=> b; apply: Nat2Z.inj; rewrite !Z_of_xor -Z.lxor_assoc Z.lxor_nilpotent. Qed.

Lemma xorC : commutative xor.
Proof. by move=> a b; rewrite /xor Z.lxor_comm. Qed.

Lemma xor_lt N a b : a < 2 ^ N -> b < 2 ^ N -> xor a b < 2 ^ N.
Proof.
have high c : c < 2 ^ N <-> Z.shiftr (Z.of_nat c) (Z.of_nat N) = 0%Z.
  have /ltP positive : 0 < 2 ^ N by rewrite expn_gt0.
  rewrite Z.shiftr_div_pow2 -?(Z_of_expn 2); last by lia.
  by rewrite Z.div_small_iff; [split=> [/ltP|?]; [|apply/ltP] |]; lia.
by move=> /high ha /high hb; apply/high; rewrite Z_of_xor Z.shiftr_lxor ha hb.
Qed.

(* The modulus stays a variable here, so that Coq never tries to write it in unary. *)
Section PrimeField.
Variables (p : Z) (w : nat).
Hypotheses (pr : prime (Z.to_nat p)) (w0 : 0 < w) (wide : (2 * 256 ^ Z.of_nat w <= p)%Z).
Notation F := (GF p).
Notation code := (encode F w).
Let F0 : 0 < #|F| := inhabited (0%R : F).
Let sep L := @lengths_separated F (ceil L w) _ (or_intror erefl).
Let lawful := @code_legal p w pr w0 wide.

Lemma code_differs x y : y != x -> code y != code x.
Proof. by rewrite (inj_eq (proj1 (code_sound pr w0 wide))). Qed.

Let poly key x := poly_mac key (code x).

Lemma poly_padded r x : injective (fun s => poly (r, s) x).
Proof. exact: addrI. Qed.

Lemma poly_strong L : strong (up_to_bytes L) (maxn 1 (ceil L w)) #|F| poly.
Proof.
apply: (@strong_by_view _ _ _ _ _ _ F _ poly id) => //.
- exact: padded_uniform poly_padded.
- by move=> u; rewrite (card1 u) leq_mul ?leq_maxl.
move=> x y t u lx ly yx; rewrite card_prod leq_mul //; apply: leq_trans (leq_maxr _ _).
exact: poly_mac_count (sep L) (lawful lx) (lawful ly) (code_differs yx).
Qed.

Lemma poly_book L :
  one_time_at_most poly (up_to_bytes L) (ratio (maxn 1 (ceil L w)) (Z.to_nat p)).
Proof. by rewrite -(card_GF pr); apply: one_time_safe (@poly_strong L). Qed.

Lemma poly_recycled L :
  recycled_at_most poly (up_to_bytes L) (ratio (maxn 1 (ceil L w)) (Z.to_nat p)).
Proof.
rewrite -(card_GF pr).
exact: (@recycled_safe _ _ _ _ _ F0 F F poly poly id _ poly_padded (@poly_strong L)).
Qed.

Lemma pairwise_book n : one_time_at_most (fun key x => @pairwise _ n key (code x))
  (up_to_bytes (n * w)) (ratio 1 (Z.to_nat p)).
Proof.
rewrite -(card_GF pr); apply: one_time_safe => //.
apply: (@strong_by_view _ _ _ _ _ _ F _ (fun key x => @pairwise _ n key (code x)) id) => //.
- move=> x; apply: (@shift_count _ _ _ (fun d k => (k.1 + d, k.2)%R)) => d [s k] /=.
    by rewrite addrK.
  by rewrite addrAC.
- by move=> u; rewrite (card1 u).
move=> x y t u lx ly yx.
case: (pickP (fun j : 'I_n => (code x)`_j != (code y)`_j)%R) => [j differ|same].
  by rewrite (pairwise_count _ _ differ) mul1n.
case/eqP: yx; apply/esym/(code_apart pr w0 wide lx ly) => i lt.
exact/eqP/negbFE/(same (Ordinal lt)).
Qed.

Section Short.
Variables N L : nat.
Let cut key x := short (@residue p) (2 ^ N) key (code x).
Let m0 : 0 < 2 ^ N. Proof. by rewrite expn_gt0. Qed.
Let below (v : F) : residue v < #|F|. Proof. by rewrite card_ord; apply: ltn_ord. Qed.

Lemma short_book : one_time_at_most cut (up_to_bytes L)
  (ratio (ceil L w + ceil (Z.to_nat p) (2 ^ N)) (Z.to_nat p)).
Proof.
rewrite -(card_GF pr); apply: one_time_safe => //.
apply: (@strong_by_view _ _ _ _ _ _ F _ (fun k x => uncut k (code x)) (fun v => residue v %% 2 ^ N))
  => //.
- by case=> r [a b].
- move=> x; apply: (@shift_count _ _ _ (fun d k => (k.1, (k.2.1, k.2.2 + d))%R)) => d [r [a b]] /=.
    by rewrite addrK.
  exact: addrA.
- move=> u; rewrite leq_mul //; apply: leq_trans (leq_addl _ _).
  exact: (@class_size F _ _ val_inj below m0).
move=> x y v u lx ly yx.
exact: (@short_count F _ _ val_inj below m0 _ _ _ _ _ _ (sep L) (lawful lx) (lawful ly)
  (code_differs yx)).
Qed.

Lemma short_recycled :
  recycled_at_most (fun (key : _ * 'I_(2 ^ N)) x => xor (cut key.1 x) key.2) (up_to_bytes L)
    (ratio (ceil L w + ceil (Z.to_nat p) (2 ^ N)) (Z.to_nat p)).
Proof.
have small k x : cut k x < 2 ^ N by case: k => r [a b]; apply: ltn_pmod.
pose view key x := Ordinal (xor_lt (small key.1 x) (ltn_ord key.2)).
have padded k x : injective (fun s => view (k, s) x).
  by move=> s t [] /(can_inj (xorK _)) /val_inj.
have once := @short_bytes p w pr w0 wide N L; rewrite -(card_GF pr) in once *.
apply: (@recycled_safe _ _ _ _ _ F0 _ _ _ view val _ padded) => //.
apply: (@strong_by_view _ _ _ _ _ _ _ _ view val) => //; first by rewrite card_ord.
- exact: padded_uniform padded.
- move=> u; rewrite (card_ord (2 ^ N)) mulnDl; apply: leq_trans (leq_addl _ _).
  apply: leq_trans (leq_ceil _ m0); rewrite -[leqRHS]mul1n leq_mul //.
  by apply/card_le1_eqP => s t /eqP<- /eqP/val_inj.
(* A forgery here is one on the unpadded tag t, since t and the padded tag give the pad. *)
move=> x y v u lx ly yx; have := once x (fun t => (y, xor (xor t v) u)) lx.
rewrite ratio_le //; last exact: inhabited (0, (0, 0))%R.
move=> few; rewrite [in leqRHS]card_prod (mulnC _ #|F|) !mulnA leq_mul //.
apply: leq_trans few; rewrite leq_mul //.
apply: (@card_covered _ _ (fun k => (k, Ordinal (xor_lt (small k x) (ltn_ord v))))).
move=> [k s] /andP[/eqP<- /eqP<-]; exists k; last by congr (_, _); apply/val_inj; rewrite /= xorK.
by rewrite ly yx -!/(cut k _) [val _]/= xorK (xorC _ s) xorK eqxx.
Qed.
End Short.

Lemma poly_uniform x t : Pr (fun key => poly key x == t) = ratio 1 (Z.to_nat p).
Proof.
rewrite -(card_GF pr); apply: ratio_eq => //; first exact: inhabited (0, 0)%R.
by rewrite mul1n; apply: padded_uniform poly_padded x t.
Qed.

Lemma poly_collides e limit L (context id rest other : bytes) :
  ((limit / Z.of_nat w + 1) * 2 ^ Z.of_nat e < p)%Z -> (Z.of_nat L < limit)%Z ->
  up_to_bytes L (context ++ id ++ rest) -> up_to_bytes L (context ++ id ++ other) ->
  other != rest ->
  (Pr (fun key => poly key (context ++ id ++ other) == poly key (context ++ id ++ rest))
   < ratio 1 (2 ^ e))%R.
Proof.
move=> room within lx ly differ.
have := poly_bytes_below pr w0 wide (fun t => (context ++ id ++ other, t)) room within lx.
by rewrite /success ly !eqseq_cat // !eqxx differ.
Qed.
End PrimeField.

Theorem poly189_book_bound_holds : poly189_book_bound.
Proof. exact (@poly_book p189 16 prime189 isT wide189). Qed.

Theorem pairwise127_book_bound_holds : pairwise127_book_bound.
Proof. exact (@pairwise_book p127 15 prime127 isT wide127). Qed.

Theorem shortN_book_bound_holds : shortN_book_bound.
Proof. exact (@short_book p189 16 prime189 isT wide189). Qed.

Theorem poly189_recycled_bound_holds : poly189_recycled_bound.
Proof. exact (@poly_recycled p189 16 prime189 isT wide189). Qed.

Theorem shortN_recycled_bound_holds : shortN_recycled_bound.
Proof. exact (@short_recycled p189 16 prime189 isT wide189). Qed.

Theorem check_says_nothing_holds : check_says_nothing.
Proof. exact (fun context id rest => @poly_uniform p189 16 prime189 (context ++ id ++ rest)). Qed.

Theorem check_notices_a_difference_holds : check_notices_a_difference.
Proof.
have room : ((96 * 2 ^ 20 / Z.of_nat 16 + 1) * 2 ^ Z.of_nat 166 < p189)%Z by vm_compute.
exact (fun L context id rest other =>
  @poly_collides p189 16 prime189 isT wide189 166 _ L context id rest other room).
Qed.
