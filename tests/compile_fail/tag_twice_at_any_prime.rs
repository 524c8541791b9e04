use otmac::field::Modulus;
use otmac::textbook::TagKey;

fn tag_twice(key: TagKey<Modulus>) {
    let _ = key.tag(&[1]);
    // error[E0382]: use of moved value: `key`
    let _ = key.tag(&[2]);
}

fn main() {}
