fn main() {
    let (key, _) = otmac::Poly189::generate().unwrap();
    // error[E0599]: no method named `clone` found
    let _ = key.clone();
}
