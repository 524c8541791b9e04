fn main() {
    let (key, _) = otmac::Poly189::generate().unwrap();
    key.tag(b"pay 10");
    // error[E0382]: use of moved value: `key`
    key.tag(b"pay 99");
}
