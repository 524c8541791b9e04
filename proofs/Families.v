(* The bounds of the four families, over any finite field. *)
From mathcomp Require Import all_ssreflect ssralg finalg poly.
From Otmac Require Import Statements Counting.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory.
Local Open Scope ring_scope.

Lemma leq_ceil a b : (0 < b -> a <= ceil a b * b)%N.
Proof.
case: b => // b _; rewrite /ceil /= -(leq_add2r b) {1}(divn_eq (a + b) b.+1) leq_add2l.
by rewrite -ltnS ltn_mod.
Qed.

Section Field.
Variable F : finFieldType.
Let F0 : (0 < #|F|)%N := inhabited (0 : F).

(* If changing the key can add any d to a tag, that tag is uniform. *)
Lemma shift_count (K : finType) (f : K -> F) (shift : F -> K -> K) :
  (forall d, cancel (shift d) (shift (- d))) -> (forall d k, f (shift d k) = f k + d) ->
  forall t, (#|[pred k | f k == t]| * #|F| = #|K|)%N.
Proof.
move=> undo adds; apply: equal_fibres => v w; exists (shift (- (w - v))) => k fk.
by exists (shift (w - v) k); rewrite ?undo // adds fk addrC subrK.
Qed.

(* If changing the key can add any d to one tag and any e to another, the pair is uniform. *)
Lemma shifts_count (K : finType) (f g : K -> F) :
  (forall d e, exists2 shift : K -> K, injective shift &
     forall k, f (shift k) = f k + d /\ g (shift k) = g k + e) ->
  forall t u, (#|[pred k | (f k == t) && (g k == u)]| * (#|F| * #|F|) = #|K|)%N.
Proof.
move=> shifts t u; rewrite -card_prod.
apply: (@equal_fibres _ _ (fun k => (f k, g k)) _ (t, u)) => - [a b] [c d].
have [shift inj adds] := shifts (c - a) (d - b).
exists (invF inj) => k [fk gk]; exists (shift k); last by rewrite invF_f.
by case: (adds k) => -> ->; rewrite fk gk (addrC a) (addrC b) !subrK.
Qed.

Lemma line_through (x y d e : F) : x != y -> exists a b, a * x + b = d /\ a * y + b = e.
Proof.
move=> xy; pose a := (e - d) / (y - x); exists a, (d - a * x); split; first by rewrite addrC subrK.
by rewrite addrCA -mulrBr divfK ?subr_eq0 1?eq_sym // addrC subrK.
Qed.

Lemma affine_count (x y t u : F) : x != y ->
  (#|[pred k : F * F | (affine k x == t) && (affine k y == u)]| * (#|F| * #|F|) = #|{: F * F}|)%N.
Proof.
move=> xy; apply: shifts_count => d e; have [a [b [<- <-]]] := line_through d e xy.
exists (fun k => (k.1 + a, k.2 + b)); first by move=> [? ?] [? ?] [/addIr-> /addIr->].
by move=> [c f] /=; split; rewrite mulrDl addrACA.
Qed.

Lemma pairwise_count n (x y : seq F) (j : 'I_n) (t u : F) : x`_j != y`_j ->
  (#|[pred k : F * {ffun 'I_n -> F} | (pairwise k x == t) && (pairwise k y == u)]| * (#|F| * #|F|)
   = #|{: F * {ffun 'I_n -> F}}|)%N.
Proof.
move=> xy; apply: shifts_count => d e; have [a [b [<- <-]]] := line_through d e xy.
pose add (k : {ffun 'I_n -> F}) := [ffun i => k i + (if i == j then a else 0)].
have sum k (z : seq F) : \sum_i add k i * z`_i = \sum_i k i * z`_i + a * z`_j.
  under eq_bigr do rewrite ffunE mulrDl.
  rewrite big_split /=; congr (_ + _); rewrite (bigD1 j) //= eqxx big1 ?addr0 //.
  by move=> i /negbTE->; rewrite mul0r.
exists (fun k => (k.1 + b, add k.2)).
  move=> [? k] [? l] [/addIr-> /ffunP same]; congr (_, _); apply/ffunP => i.
  by have := same i; rewrite !ffunE => /addIr.
by move=> [c k] /=; split; rewrite sum addrACA (addrC b).
Qed.

Lemma pairwise_exact n (M : eqType) (code : M -> seq F) (legal : pred M) :
  (forall x y, legal x -> legal y -> (forall i, (i < n)%N -> (code x)`_i = (code y)`_i) -> x = y) ->
  let mac k x := @pairwise F n k (code x) in
  pairwise_independent mac legal #|F| /\ forged_exactly mac legal (ratio 1 #|F|).
Proof.
move=> apart; apply: independent_exact => //; first exact: inhabited (0, [ffun=> 0]).
move=> x y t u lx ly xy.
case: (pickP (fun j : 'I_n => (code x)`_j != (code y)`_j)) => [j|same].
  exact: pairwise_count.
by case/eqP: xy; apply: apart => // i lt; apply/eqP/negbFE/(same (Ordinal lt)).
Qed.

Lemma H_horner r (x : seq F) : H r x = (Poly (rev x)).[r] * r.
Proof.
rewrite horner_Poly; elim/last_ind: x => [|x c IH]; first by rewrite /= mul0r.
by rewrite /H foldl_rcons -/(H r x) IH rev_rcons.
Qed.

(* Legal messages have at most n elements, and different ones are different polynomials. *)
Definition separated n (legal : pred (seq F)) :=
  (forall x, legal x -> (size x <= n)%N) /\
  (forall x y, legal x -> legal y -> Poly (rev x) = Poly (rev y) -> x = y).

Lemma lengths_separated n legal :
  legal = of_length n \/ legal = up_to_length n -> separated n legal.
Proof.
case=> ->; split.
- by move=> x /eqP->.
- move=> x y /eqP sx /eqP sy same; apply: (can_inj revK); apply: (@eq_from_nth _ 0).
    by rewrite !size_rev sx sy.
  by move=> i _; rewrite -coef_Poly same coef_Poly.
- by move=> x /andP[].
have kept x : up_to_length n x -> Poly (rev x) = rev x :> seq F.
  case/andP=> _ nz; apply: (@PolyK _ 1).
  by case: x nz => // c x; rewrite rev_cons last_rcons.
by move=> x y /kept kx /kept ky same; apply: (can_inj revK); rewrite -kx same ky.
Qed.

Lemma few_roots n legal (x y : seq F) (d : F) : separated n legal -> legal x -> legal y -> y != x ->
  (#|[pred r : F | (H r y - H r x == d)%R]| <= n)%N.
Proof.
move=> [small apart] lx ly yx; pose q := Poly (rev y) - Poly (rev x).
have q0 : q != 0 by rewrite subr_eq0; apply: contra_neq yx; apply: apart.
have sq : (size q <= n)%N.
  apply: leq_trans (size_add _ _) _; rewrite size_opp geq_max.
  by rewrite !(leq_trans (size_Poly _)) // size_rev small.
pose w := q * 'X + (- d)%:P.
have sw : size w = (size q).+1 by rewrite size_MXaddC (negbTE q0).
apply: leq_trans sq; rewrite -ltnS -sw cardE; apply: max_poly_roots (enum_uniq _).
  by rewrite -size_poly_eq0 sw.
apply/allP => r; rewrite mem_enum inE !H_horner -mulrBl => /eqP is_d.
by rewrite /root /w hornerMXaddC hornerD hornerN is_d subrr.
Qed.

Lemma poly_mac_count n legal x y t u : separated n legal -> legal x -> legal y -> y != x ->
  (#|[pred k : F * F | (poly_mac k x == t) && (poly_mac k y == u)]| <= n)%N.
Proof.
move=> sep lx ly yx; apply: leq_trans (few_roots (u - t) sep lx ly yx).
apply: (@card_covered _ _ (fun r => (r, t - H r x))) => - [r s] /andP[/eqP<- /eqP<-] /=.
exists r; last by rewrite (addrC (H r x)) addrK.
by rewrite /= opprD addrACA subrr addr0.
Qed.

Lemma poly_mac_forged n legal :
  separated n legal -> forged_at_most (@poly_mac F) legal (ratio n #|F|).
Proof.
move=> sep x forger lx.
apply: (@success_le _ _ _ _ _ F (fun k => poly_mac k x) id) => //; first exact: inhabited (0, 0).
by move=> t y u ly yx; rewrite card_prod leq_mul // (poly_mac_count _ _ sep).
Qed.

(* What `short` cuts down to its tag. *)
Definition uncut (k : F * (F * F)) x := k.2.1 * H k.1 x + k.2.2.

Section Short.
Variables (number : F -> nat) (m : nat).
Hypotheses (inj : injective number) (below : forall v, (number v < #|F|)%N) (m0 : (0 < m)%N).

Lemma class_size u : (#|[pred v : F | number v %% m == u]| <= ceil #|F| m)%N.
Proof.
have lt v : (number v %/ m < ceil #|F| m)%N.
  by rewrite ltn_divLR //; apply: leq_trans (below v) (leq_ceil _ m0).
rewrite -[leqRHS]card_ord; apply: (@leq_card_in _ _ (fun v => Ordinal (lt v))).
move=> v w /eqP rv /eqP rw [same]; apply: inj.
by rewrite (divn_eq (number v) m) same rv -rw -divn_eq.
Qed.

Lemma short_count n legal x y v u : separated n legal -> legal x -> legal y -> y != x ->
  (#|[pred k | (uncut k x == v) && (short number m k y == u)]| * (#|F| * #|F|)
   <= (n + ceil #|F| m) * #|{: F * (F * F)}|)%N.
Proof.
move=> sep lx ly yx; rewrite !card_prod [leqRHS]mulnA leq_mul // (card_by_view fst).
pose key r a := (r, (a, v - a * H r x)).
apply: (@leq_trans (\sum_r ((if (H r y - H r x == 0)%R then #|F| else 0) + ceil #|F| m))%N).
  apply: leq_sum => r _; case: ifPn => [_|differ].
    apply: leq_trans (leq_addr _ _); apply: (@card_covered _ _ (key r) _ predT).
    move=> [q [a b]] /andP[/andP[/eqP is_v _] /eqP/= <-]; exists a => //.
    by rewrite /key -is_v /uncut /= (addrC _ b) addrK.
  apply: leq_trans (class_size u).
  apply: (@card_covered _ _ (fun w => key r ((w - v) / (H r y - H r x)))).
  move=> [q [a b]] /andP[/andP[/eqP is_v hit] /eqP/= qr]; exists (a * H q y + b) => //.
  rewrite /key -is_v /uncut /= qr opprD addrACA subrr addr0 -mulrBr mulfK //.
  by rewrite (addrC _ b) addrK.
rewrite big_split /= -big_mkcond /= mulnDl; apply: leq_add; last by rewrite sum_nat_const mulnC.
by rewrite sum_nat_const leq_mul //; apply: few_roots sep lx ly yx.
Qed.

Lemma short_forged n legal : separated n legal ->
  forged_at_most (short number m) legal (ratio (n + ceil #|F| m) #|F|).
Proof.
move=> sep x forger lx.
apply: (@success_le _ _ _ _ _ F (uncut^~ x) (fun v => number v %% m)%N) => //.
- exact: inhabited (0, (0, 0)).
- by case=> r [a b].
by move=> v y u; apply: short_count.
Qed.
End Short.
End Field.

Theorem affine_is_pairwise_independent_holds : affine_is_pairwise_independent.
Proof.
move=> F; apply: independent_exact; [exact: inhabited (0, 0) | exact: inhabited 0 |].
by move=> x y t u _ _; apply: affine_count.
Qed.

Theorem pairwise_is_pairwise_independent_holds : pairwise_is_pairwise_independent.
Proof.
move=> F n; apply: (@pairwise_exact F n _ id) => x y /eqP sx /eqP sy same.
by apply: (@eq_from_nth _ 0); rewrite sx ?sy.
Qed.

Theorem poly_mac_bound_holds : poly_mac_bound.
Proof. by move=> F n legal /lengths_separated; apply: poly_mac_forged. Qed.

Theorem short_bound_holds : short_bound.
Proof. by move=> F number m n legal inj below m0 /lengths_separated; apply: short_forged. Qed.
