fn main() {
    let (_, key) = otmac::Poly189::generate().unwrap();
    // error[E0599]: no method named `clone` found
    let _ = key.clone();
}
