(* The families' bounds, carried to bytes and to the fields that the schemes use. *)
From Coq Require Import ZArith Lia.
From Coq Require Znumtheory.
From mathcomp Require Import all_ssreflect ssralg ssrnum finalg zmodp rat.
From Otmac Require Import Statements Counting Families Encoding.
From Otmac Require Certificates.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory.

Lemma Z_of_expn a n : Z.of_nat (a ^ n) = (Z.of_nat a ^ Z.of_nat n)%Z.
Proof.
elim: n => // n IH.
by rewrite expnS Nat2Z.inj_mul IH Nat2Z.inj_succ Z.pow_succ_r //; apply: Nat2Z.is_nonneg.
Qed.

Lemma Z_of_modn a m : 0 < m -> Z.of_nat (a %% m) = (Z.of_nat a mod Z.of_nat m)%Z.
Proof.
move=> m0; apply: (Z.mod_unique_pos _ _ (Z.of_nat (a %/ m))).
  by have /ltP := ltn_pmod a m0; lia.
by have := divn_eq a m; rewrite -plusE -multE; lia.
Qed.

Lemma prime_of_Z p : Znumtheory.prime p -> prime (Z.to_nat p).
Proof.
move=> pr; have two := Znumtheory.prime_ge_2 _ pr.
apply/primeP; split=> [|d /dvdnP[k]]; first by apply/ltP; lia.
rewrite -multE => product; have divides : (Z.of_nat d | p)%Z by exists (Z.of_nat k); lia.
have cases := Znumtheory.prime_divisors _ pr _ divides.
by apply/pred2P; lia.
Qed.

Lemma prime189 : prime (Z.to_nat p189).
Proof. exact (prime_of_Z Certificates.prime_189). Qed.

Lemma prime127 : prime (Z.to_nat p127).
Proof. exact (prime_of_Z Certificates.prime_127). Qed.

Theorem moduli_are_prime_holds : moduli_are_prime.
Proof. exact (conj prime189 prime127). Qed.

(* The modulus stays a variable here, so that Coq never tries to write it in unary. *)
Section PrimeField.
Variables (p : Z) (w : nat).
Hypotheses (pr : prime (Z.to_nat p)) (w0 : 0 < w) (wide : (2 * 256 ^ Z.of_nat w <= p)%Z).
Notation code := (encode (GF p) w).

Lemma card_GF : #|GF p| = Z.to_nat p.
Proof. exact: card_Fp. Qed.

Lemma code_sound : injective code /\ forall message, 0%R \notin code message.
Proof.
apply: (@encoding_is_injective_holds (GF p) _ _ (char_Fp pr) w0).
have := Z_of_expn 256 w; change (Z.of_nat 256) with 256%Z => power.
by apply/leP; rewrite -multE; lia.
Qed.

Lemma code_legal L x : up_to_bytes L x -> up_to_length (ceil L w) (code x).
Proof.
move=> fits; rewrite /up_to_length size_encode leq_div2r ?leq_add2r // andTb.
case: (code x) (proj2 code_sound x) => [_|c rest]; first exact: oner_neq0.
by rewrite inE negb_or eq_sym => /andP[].
Qed.

Lemma poly_bytes L : forged_at_most (fun key x => poly_mac key (code x)) (up_to_bytes L)
  (ratio (ceil L w) (Z.to_nat p)).
Proof.
rewrite -card_GF; apply: forged_through (proj1 code_sound) (@code_legal L) _.
by apply: poly_mac_bound_holds; right.
Qed.

Lemma poly_bytes_below e limit L x forger :
  ((limit / Z.of_nat w + 1) * 2 ^ Z.of_nat e < p)%Z -> (Z.of_nat L < limit)%Z -> up_to_bytes L x ->
  (success (fun key x => poly_mac key (code x)) (up_to_bytes L) x forger < ratio 1 (2 ^ e))%R.
Proof.
move=> room within lx; apply: Order.POrderTheory.le_lt_trans (poly_bytes forger lx) _.
rewrite ratio_lt ?expn_gt0 ?(prime_gt0 pr) // mul1n.
have count : (Z.of_nat (ceil L w) <= limit / Z.of_nat w + 1)%Z.
  move/ltP: w0 => positive; rewrite -Z.div_add; last by lia.
  apply: Z.div_le_lower_bound; first by lia.
  by have /leP := leq_trunc_div (L + w.-1) w; rewrite -/(ceil L w) -plusE -multE; lia.
have := Z_of_expn 2 e; change (Z.of_nat 2) with 2%Z => power; rewrite -power in room.
by apply/ltP; rewrite -multE; clear -room count; nia.
Qed.

Lemma short_bytes N L :
  forged_at_most (fun key x => short (@residue p) (2 ^ N) key (code x)) (up_to_bytes L)
    (ratio (ceil L w + ceil (Z.to_nat p) (2 ^ N)) (Z.to_nat p)).
Proof.
rewrite -card_GF; apply: forged_through (proj1 code_sound) (@code_legal L) _.
apply: short_bound_holds; [exact: val_inj | | by rewrite expn_gt0 | by right].
by move=> v; rewrite card_ord; apply: ltn_ord.
Qed.

Lemma code_apart n x y : up_to_bytes (n * w) x -> up_to_bytes (n * w) y ->
  (forall i, i < n -> ((code x)`_i = (code y)`_i)%R) -> x = y.
Proof.
move=> lx ly same.
have fits z : up_to_bytes (n * w) z -> size (code z) <= n.
  move/code_legal/andP => [count _]; apply: leq_trans count _.
  by rewrite /ceil divnMDl // divn_small ?addn0 // prednK.
have present z i : (i < size (code z)) = ((code z)`_i != 0)%R.
  case: ltnP => [/(mem_nth 0%R) within | past]; last by rewrite nth_default // eqxx.
  by apply/esym; apply: contraNneq (proj2 code_sound z) => <-.
have everywhere i : ((code x)`_i = (code y)`_i)%R.
  by case: (ltnP i n) => [/same //|past]; rewrite !nth_default // (leq_trans _ past) ?fits.
apply: (proj1 code_sound); apply: (@eq_from_nth _ 0%R) => [|i _]; last exact: everywhere.
apply/eqP; rewrite eqn_leq; apply/andP; split; rewrite leqNgt present.
  by rewrite everywhere -present ltnn.
by rewrite -everywhere -present ltnn.
Qed.

Lemma pairwise_bytes n : forged_exactly (fun key x => @pairwise _ n key (code x))
  (up_to_bytes (n * w)) (ratio 1 (Z.to_nat p)).
Proof. by rewrite -card_GF; apply: (proj2 (@pairwise_exact (GF p) n _ code _ (@code_apart n))). Qed.
End PrimeField.

Lemma wide189 : (2 * 256 ^ Z.of_nat 16 <= p189)%Z. Proof. by vm_compute. Qed.
Lemma wide127 : (2 * 256 ^ Z.of_nat 15 <= p127)%Z. Proof. by vm_compute. Qed.

Theorem poly189_bound_holds : poly189_bound.
Proof. exact (@poly_bytes p189 16 prime189 isT wide189). Qed.

Theorem poly189_is_below_2_to_minus_128_holds : poly189_is_below_2_to_minus_128.
Proof.
have room : (((2 ^ 64 + 4148) / Z.of_nat 16 + 1) * 2 ^ Z.of_nat 128 < p189)%Z by vm_compute.
exact (fun L x forger => @poly_bytes_below p189 16 prime189 isT wide189 128 _ L x forger room).
Qed.

Theorem pairwise127_bound_holds : pairwise127_bound.
Proof. exact (@pairwise_bytes p127 15 prime127 isT wide127). Qed.

Theorem shortN_bound_holds : shortN_bound.
Proof. exact (@short_bytes p189 16 prime189 isT wide189). Qed.
