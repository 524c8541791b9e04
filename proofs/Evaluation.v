(* What it means for a test vector to agree with Statements.v. mathcomp's fields count in unary, so
   each scheme is also written on binary integers, and proved to give the same tag. *)
From Coq Require Import ZArith Lia.
From mathcomp Require Import all_ssreflect ssralg finalg zmodp.
From Otmac Require Import Statements Schemes Books.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory.

Definition element p (z : N) : GF p := (N.to_nat z)%:R%R.
Definition value p (v : GF p) := Z.of_nat (residue v).

Inductive vector :=
  | Poly189 (r s : N) (message : bytes) (tag : Z)
  | Pairwise127 (b : N) (k : seq N) (message : bytes) (tag : Z)
  | ShortN (bits : nat) (r a b : N) (message : bytes) (tag : Z)
  | PaddedShortN (bits : nat) (r a b pad : N) (message : bytes) (tag : Z)
  | Framed (fields : frame) (expected : bytes).

Definition agrees (v : vector) : Prop :=
  match v with
  | Poly189 r s message tag => value (poly189 (element p189 r, element p189 s) message) = tag
  | Pairwise127 b k message tag =>
      let key := [ffun i : 'I_(size k) => element p127 (nth N0 k i)] in
      value (pairwise127 (element p127 b, key) message) = tag
  | ShortN bits r a b message tag =>
      Z.of_nat (shortN bits (element p189 r, (element p189 a, element p189 b)) message) = tag
  | PaddedShortN bits r a b pad message tag =>
      let hash_key := (element p189 r, (element p189 a, element p189 b)) in
      exists2 s : 'I_(2 ^ bits), Z.of_nat s = Z.of_N pad &
        Z.of_nat (padded_shortN (hash_key, s) message) = tag
  | Framed fields expected => frame_bytes fields = expected
  end.

(* These two spell out the vectors' messages. *)
Definition literal (numbers : seq N) : bytes := [seq inZp (N.to_nat b) | b <- numbers].
Definition repeated (pattern : bytes) (length : N) : bytes :=
  take (N.to_nat length) (flatten (nseq (ceil (N.to_nat length) (size pattern)) pattern)).

Definition number_Z (c : bytes) := foldr (fun (b : byte) n => 256 * n + Z.of_nat b)%Z 1%Z c.

Lemma number_ZE c : Z.of_nat (chunk_number c) = number_Z c.
Proof.
elim: c => // b c IH.
by rewrite Encoding.chunk_number_cons Nat2Z.inj_add Nat2Z.inj_mul IH Z.mul_comm.
Qed.

Section PrimeField.
Variables (p : Z) (w : nat).

Definition H_Z r message :=
  foldl (fun hash c => ((hash + number_Z c) * Z.of_N r) mod p)%Z 0%Z (chunks w message).
Definition poly_Z r s message := ((H_Z r message + Z.of_N s) mod p)%Z.
Definition short_Z bits r a b message :=
  (((Z.of_N a * H_Z r message + Z.of_N b) mod p) mod 2 ^ Z.of_nat bits)%Z.
Definition pairwise_Z b k message :=
  let x := map number_Z (chunks w message) in
  ((Z.of_N b + foldr (fun i sum => Z.of_N (nth N0 k i) * nth 0 x i + sum) 0 (iota 0 (size k)))
   mod p)%Z.

Hypothesis pr : prime (Z.to_nat p).

Definition stands (z : Z) (v : GF p) := value v = (z mod p)%Z.

Lemma p_gt0 : (0 < p)%Z.
Proof. by have /ltP := prime_gt0 pr; lia. Qed.

Lemma stands_nat n : stands (Z.of_nat n) n%:R%R.
Proof.
rewrite /stands /value /residue val_Fp_nat // Z_of_modn ?prime_gt0 // Z2Nat.id //.
exact: Z.lt_le_incl p_gt0.
Qed.

Lemma stands_element z : stands (Z.of_N z) (element p z).
Proof. by rewrite -N_nat_Z; apply: stands_nat. Qed.

Lemma stands_add a b u v : stands a u -> stands b v -> stands (a + b) (u + v)%R.
Proof.
rewrite /stands Zplus_mod => <- <-; rewrite -Nat2Z.inj_add -stands_nat.
by rewrite natrD /residue !natr_Zp.
Qed.

Lemma stands_mul a b u v : stands a u -> stands b v -> stands (a * b) (u * v)%R.
Proof.
rewrite /stands Zmult_mod => <- <-; rewrite -Nat2Z.inj_mul -stands_nat.
by rewrite natrM /residue !natr_Zp.
Qed.

Lemma stands_chunk c : stands (number_Z c) (chunk_number c)%:R%R.
Proof. by rewrite -number_ZE; apply: stands_nat. Qed.

Lemma stands_H r message : stands (H_Z r message) (H (element p r) (encode (GF p) w message)).
Proof.
rewrite /H_Z /H /encode; elim/last_ind: (chunks w message) => [|cs c IH].
  exact: (stands_nat 0).
rewrite map_rcons !foldl_rcons /stands Zmod_mod.
exact: stands_mul (stands_add IH (stands_chunk c)) (stands_element r).
Qed.

Lemma poly_ZE r s message :
  value (poly_mac (element p r, element p s) (encode (GF p) w message)) = poly_Z r s message.
Proof. exact: stands_add (stands_H r message) (stands_element s). Qed.

Lemma short_ZE bits r a b message :
  Z.of_nat (short (@residue p) (2 ^ bits) (element p r, (element p a, element p b))
    (encode (GF p) w message)) = short_Z bits r a b message.
Proof.
rewrite /short Z_of_modn ?expn_gt0 // Z_of_expn; congr (_ mod _)%Z.
exact: stands_add (stands_mul (stands_element a) (stands_H r message)) (stands_element b).
Qed.

Lemma padded_ZE bits r a b pad message tag :
  Z.ltb (Z.of_N pad) (2 ^ Z.of_nat bits)
  && Z.eqb (Z.lxor (short_Z bits r a b message) (Z.of_N pad)) tag ->
  exists2 s : 'I_(2 ^ bits), Z.of_nat s = Z.of_N pad &
    Z.of_nat (xor (short (@residue p) (2 ^ bits) (element p r, (element p a, element p b))
      (encode (GF p) w message)) s) = tag.
Proof.
case/andP=> /Z.ltb_lt; rewrite -(Z_of_expn 2) => fits /Z.eqb_eq<-.
have small : N.to_nat pad < 2 ^ bits by apply/ltP; lia.
by exists (Ordinal small); rewrite ?Z_of_xor ?short_ZE N_nat_Z.
Qed.

Lemma pairwise_ZE b k message :
  value (pairwise (element p b, [ffun i : 'I_(size k) => element p (nth N0 k i)])
    (encode (GF p) w message)) = pairwise_Z b k message.
Proof.
apply: stands_add (stands_element b) _; under eq_bigr do rewrite ffunE.
rewrite -(big_mkord xpredT (fun i => element p (nth N0 k i) * (encode (GF p) w message)`_i)%R).
rewrite /index_iota subn0; elim: (iota _ _) => [|i rest IH].
  by rewrite big_nil; apply: (stands_nat 0).
rewrite big_cons; apply: stands_add IH; apply: stands_mul (stands_element _) _.
rewrite /encode; elim: (chunks w message) i => [|c cs IHc] [|i];
  by [apply: (stands_nat 0) | apply: stands_chunk | apply: IHc].
Qed.
End PrimeField.

Definition computes (v : vector) : bool :=
  match v with
  | Poly189 r s message tag => Z.eqb (poly_Z p189 16 r s message) tag
  | Pairwise127 b k message tag => Z.eqb (pairwise_Z p127 15 b k message) tag
  | ShortN bits r a b message tag => Z.eqb (short_Z p189 16 bits r a b message) tag
  | PaddedShortN bits r a b pad message tag =>
      Z.ltb (Z.of_N pad) (2 ^ Z.of_nat bits)
      && Z.eqb (Z.lxor (short_Z p189 16 bits r a b message) (Z.of_N pad)) tag
  | Framed fields expected => frame_bytes fields == expected
  end.

Lemma computes_agrees v : computes v = true -> agrees v.
Proof.
destruct v as [r s m tag | b k m tag | bits r a b m tag | bits r a b pad m tag
  | fields expected]; intro same.
- exact (etrans (@poly_ZE p189 16 prime189 r s m) (proj1 (Z.eqb_eq _ _) same)).
- exact (etrans (@pairwise_ZE p127 15 prime127 b k m) (proj1 (Z.eqb_eq _ _) same)).
- exact (etrans (@short_ZE p189 16 prime189 bits r a b m) (proj1 (Z.eqb_eq _ _) same)).
- exact (@padded_ZE p189 16 prime189 bits r a b pad m tag same).
- exact (eqP same).
Qed.

Lemma all_agree vectors : all computes vectors = true -> List.Forall agrees vectors.
Proof.
elim: vectors => [_|v rest IH /andP[first others]]; constructor.
  exact (computes_agrees first).
exact (IH others).
Qed.
