(* From one key and one try to a whole book and q tries, for any MAC. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum rat.
From Otmac Require Import Statements Counting.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory Num.Theory.

Lemma sum_by_value (K : finType) (T : eqType) (f : K -> T) (P : pred K) (g : K -> nat) :
  \sum_(k | P k) g k = \sum_(t <- undup (codom f)) \sum_(k | P k && (f k == t)) g k.
Proof.
rewrite (exchange_big_dep P) /=; last by move=> t k _ /andP[].
apply: eq_bigr => k Pk; rewrite (eq_bigl (pred1 (f k))); last by move=> t; rewrite Pk eq_sym.
by rewrite -big_filter filter_pred1_uniq ?big_seq1 ?undup_uniq // mem_undup codom_f.
Qed.

Lemma sum_count (K : finType) (P Q : pred K) : \sum_(k | P k) Q k = #|[pred k | P k && Q k]|.
Proof. by rewrite -sum1_card big_mkcondr; apply: eq_bigr => k _; case: (Q k). Qed.

(* Conditions on the other coordinates only scale a sum over coordinate i. *)
Lemma sum_coordinate (I P : finType) (A : I -> pred P) i (g : P -> nat) :
  \sum_(f : {ffun I -> P} | [forall j, A j (f j)]) g (f i)
  = (\prod_(j | j != i) \sum_(s | A j s) 1) * \sum_(s | A i s) g s.
Proof.
transitivity (\prod_j \sum_(s | A j s) if j == i then g s else 1).
  rewrite bigA_distr_big_dep; apply: eq_big => // f _.
  by rewrite (bigD1 i) //= eqxx big1 ?muln1 // => j /negbTE->.
by rewrite (bigD1 i) //= eqxx mulnC; congr (_ * _); apply: eq_bigr => j /negbTE->.
Qed.

Section Tries.
Variables (M T : eqType) (legal : pred M) (a b : nat).
Hypothesis b0 : 0 < b.

(* Whether a key, given as its function from messages to tags, explains what was sent under it. *)
Definition fits (sent : option (M * T)) (tag : M -> T) :=
  if sent is Some (x, t) then legal x && (tag x == t) else true.

(* Of the keys that explain what was sent, if anything was, at most a/b accept a given forgery. *)
Definition strong (K : finType) (mac : K -> M -> T) :=
  forall sent y u, legal y -> sent != Some (y, u) ->
    (\sum_(k | fits sent (mac k)) (mac k y == u)) * b <= a * \sum_(k | fits sent (mac k)) 1.

Lemma strong_by_view (K V : finType) (mac : K -> M -> T) (view : K -> M -> V) (seen : V -> T) :
  0 < #|V| -> (forall k x, mac k x = seen (view k x)) ->
  (forall x v, #|[pred k | view k x == v]| * #|V| = #|K|) ->
  (forall u, #|[pred v | seen v == u]| * b <= a * #|V|) ->
  (forall x y v u, legal x -> legal y -> y != x ->
     #|[pred k | (view k x == v) && (mac k y == u)]| * (#|V| * b) <= a * #|K|) ->
  strong mac.
Proof.
move=> V0 sees uniform blind few sent y u ly.
have by_view x t g :
    \sum_(k | mac k x == t) g k = \sum_(v | seen v == t) \sum_(k | view k x == v) g k.
  rewrite (partition_big (view^~ x) (fun v => seen v == t)) => [|k]; last by rewrite sees.
  apply: eq_bigr => v is_t; apply: eq_bigl => k.
  by rewrite sees; case: (view k x =P v) => [->|]; rewrite ?is_t ?andbF.
case: sent => [[x t]|] /= fresh; last first.
  rewrite sum_count -sum1_card by_view sum1_card -(leq_pmul2r V0) mulnAC big_distrl /=.
  under eq_bigr do rewrite sum1_card uniform.
  by rewrite sum_nat_const mulnAC [leqRHS]mulnAC leq_mul ?blind.
case lx: (legal x) => /=; last by rewrite big_pred0.
case: (eqVneq y x) fresh => [->|yx _].
  by move=> fresh; rewrite big1 // => k /eqP->; case: (t =P u) fresh => // ->; rewrite eqxx.
rewrite !by_view big_distrl big_distrr /=; apply: leq_sum => v _.
by rewrite sum_count sum1_card -(leq_pmul2r V0) -!mulnA uniform (mulnC b) few.
Qed.

Section Book.
Variables (Key K : finType) (n : nat) (own : Key -> 'I_n -> K) (mac : K -> M -> T).
Let tag key i := mac (own key i).
Let explains (sent : 'I_n -> _) key := [forall j, fits (sent j) (tag key j)].

Hypothesis safe : strong mac.
(* What was sent under the other numbers says nothing about number i's key. *)
Hypothesis apart : forall sent i, exists c, forall g,
  \sum_(key | explains sent key) g (own key i) = c * \sum_(k | fits (sent i) (mac k)) g k.

(* Until it first wins, a forger could work out every verdict: only what was sent is accepted. So
   give it those verdicts throughout, which say nothing of the key, and count the tries that hit. *)
Fixpoint hits key q (sent : 'I_n -> option (M * T)) (forger : strategy M T n) : nat :=
  match forger, q with
  | Ask i x on_tag, _ =>
      if legal x && (sent i == None)
      then hits key q [eta sent with i |-> Some (x, tag key i x)] (on_tag (tag key i x)) else 0
  | Try i y u on_verdict, rest.+1 =>
      legal y && (tag key i y == u) && (sent i != Some (y, u))
      + hits key rest sent (on_verdict (sent i == Some (y, u)))
  | _, _ => 0
  end.

Lemma explains_more sent i x t key : legal x -> sent i = None ->
  explains [eta sent with i |-> Some (x, t)] key = explains sent key && (tag key i x == t).
Proof.
move=> lx unused; apply/forallP/andP => [all|[/forallP all is_t] j] /=.
  split; last by have := all i; rewrite /= eqxx /= lx.
  by apply/forallP => j; have := all j; rewrite /=; case: eqP => // ->; rewrite unused.
by case: eqP => [->|_] /=; rewrite ?lx.
Qed.

Lemma win_is_hit key forger q sent :
  explains sent key -> wins tag legal key q sent forger -> 0 < hits key q sent forger.
Proof.
elim: forger q sent => [|i x next IH|i y u next IH] q sent fit //=.
  case/and3P=> lx /eqP unused; rewrite lx unused /=; apply: IH.
  by rewrite explains_more // fit eqxx.
case: q => // q; case: (sent i =P Some (y, u)) (forallP fit i) => [-> /= ->|_ _] /=.
  exact: IH.
by case: (_ && (_ == u)) => //=; apply: IH.
Qed.

Lemma few_hits forger q sent :
  (\sum_(key | explains sent key) hits key q sent forger) * b
  <= q * (a * \sum_(key | explains sent key) 1).
Proof.
elim: forger q sent => [|i x next IH|i y u next IH] q sent /=; first by rewrite big1.
  case: andP => [[lx /eqP unused]|_]; last by rewrite big1.
  rewrite !(sum_by_value (fun key => tag key i x) (explains sent)).
  rewrite big_distrl !big_distrr /=; apply: leq_sum => t _.
  under eq_bigr => key /andP[_ /eqP->] do [].
  by rewrite -!(eq_bigl _ _ (fun key => explains_more t key lx unused)); apply: IH.
case: q => [|q]; first by rewrite big1.
rewrite big_split mulnDl mulSn /=; apply: leq_add (IH _ _ _).
case ly: (legal y); last by rewrite big1.
case: (boolP (sent i != _)) => [fresh|_]; last by rewrite big1 // => key; rewrite andbF.
under eq_bigr do rewrite andbT /=.
have [c scaled] := apart sent i; rewrite (scaled (fun k => mac k y == u)) (scaled (fun=> 1)).
by rewrite -mulnA (mulnCA a) leq_mul ?safe.
Qed.

Lemma book_safe : each_try_at_most tag legal (ratio a b).
Proof.
move=> q forger; rewrite /success_in /Pr [X in (_ <= X)%R]mulrA -natrM -/(ratio (q * a) b).
case: (posnP #|Key|) => [->|K0]; first by rewrite /ratio invr0 mulr0 divr_ge0 ?ler0n.
have all key : explains (fun=> None) key by apply/forallP.
have := few_hits forger q (fun=> None); rewrite !(eq_bigl _ _ all) sum1_card ratio_le // mulnA.
apply: leq_trans; rewrite leq_mul // -sum1_card big_mkcond /=; apply: leq_sum => key _.
by case: ifP => //; apply: win_is_hit.
Qed.
End Book.

Lemma one_time_safe (K : finType) (mac : K -> M -> T) :
  strong mac -> one_time_at_most mac legal (ratio a b).
Proof.
move=> safe n; apply: (@book_safe _ _ n (fun (keys : {ffun 'I_n -> K}) i => keys i)) => // sent i.
by eexists=> g; apply: (sum_coordinate (fun j k => fits (sent j) (mac k))).
Qed.

Section Recycled.
Variables (K V : finType) (mac : K * V -> M -> T) (view : K * V -> M -> V) (seen : V -> T).
Hypothesis sees : forall k x, mac k x = seen (view k x).
Hypothesis padded : forall k x, injective (fun s => view (k, s) x).

Lemma padded_uniform x v : #|[pred k | view k x == v]| * #|V| = #|{: K * V}|.
Proof.
rewrite card_prod -[#|K|]sum1_card -[in LHS]sum1_card; congr (_ * _).
transitivity (\sum_k \sum_(s | view (k, s) x == v) 1).
  by rewrite pair_big_dep; apply: eq_bigl => - [].
apply: eq_bigr => k _.
by rewrite -(reindex_inj (P := pred1 v) (F := fun=> 1) (@padded k x)) big_pred1_eq.
Qed.

(* Every hash key has equally many pads that explain a tag. *)
Lemma pads_hide sent k :
  \sum_(s | fits sent (mac (k, s))) 1 = \sum_(v | fits sent (fun=> seen v)) 1.
Proof.
case: sent => [[x t]|] //=; rewrite [RHS](reindex_inj (@padded k x)) /=.
by apply: eq_bigl => s; rewrite sees.
Qed.

Lemma recycled_safe : strong mac -> recycled_at_most mac legal (ratio a b).
Proof.
move=> safe n m batch.
pose own (key : {ffun 'I_m -> K} * {ffun 'I_n -> V}) i := (key.1 (batch i), key.2 i).
apply: (@book_safe _ _ n own) => // sent i.
exists ((\prod_(j | j != i) \sum_(v | fits (sent j) (fun=> seen v)) 1)
        * \prod_(j | j != batch i) \sum_(k : K) 1) => g.
pose G k := \sum_(s | fits (sent i) (mac (k, s))) g (k, s).
have -> : \sum_(k | fits (sent i) (mac k)) g k = \sum_k G k.
  by rewrite pair_big_dep; apply: eq_big => - [].
rewrite -mulnA -(sum_coordinate (fun _ _ => true) (batch i) G) big_distrr /=.
transitivity (\sum_(ks : {ffun 'I_m -> K})
  \sum_(pads : {ffun 'I_n -> V} | [forall j, fits (sent j) (mac (ks (batch j), pads j))])
    g (ks (batch i), pads i)); first by rewrite pair_big_dep.
apply: eq_big => [ks|ks _]; first exact/esym/forallP.
rewrite (sum_coordinate (fun j s => fits (sent j) (mac (ks (batch j), s))) i
  (fun s => g (ks (batch i), s))).
by congr (_ * _); apply: eq_bigr => j _; apply: pads_hide.
Qed.
End Recycled.
End Tries.

Theorem shared_key_is_forged_holds : shared_key_is_forged.
Proof.
move=> K M T mac legal x K0 lx.
exists (Ask ord0 x (fun t => Try ord_max x t (fun=> Stop M T 2))).
rewrite /success_in /Pr (@eq_card _ _ K) => [|k]; last by rewrite unfold_in /= lx eqxx.
by rewrite /ratio divff // pnatr_eq0 -lt0n.
Qed.
