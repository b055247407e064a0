//! Lets ctypes call rlnc-simdx. Packets and results stay on this side, so no copy is timed.

use rlnc_simdx::{CodedPacket, Decoder, Encoder, SimpleRng};
use std::slice::from_raw_parts;

#[no_mangle]
pub unsafe extern "C" fn encode(source: *const u8, n: usize, size: usize) -> *mut Vec<CodedPacket> {
    let rows: Vec<&[u8]> = from_raw_parts(source, n * size).chunks(size).collect();
    let encoder = Encoder::new(n, size).unwrap();
    let mut rng = SimpleRng::new(1);
    let packets = (0..n).map(|_| encoder.encode_random(&rows, &mut rng).unwrap());
    Box::into_raw(Box::new(packets.collect()))
}

#[no_mangle]
pub unsafe extern "C" fn decode(
    packets: *mut Vec<CodedPacket>,
    n: usize,
    size: usize,
) -> *mut Vec<Vec<u8>> {
    let mut decoder = Decoder::new(n, size).unwrap();
    for packet in *Box::from_raw(packets) {
        decoder.receive(packet).unwrap();
    }
    Box::into_raw(Box::new(decoder.decode().unwrap().unwrap_or_default()))
}

#[no_mangle]
pub unsafe extern "C" fn equals(rows: *mut Vec<Vec<u8>>, source: *const u8, length: usize) -> bool {
    Box::from_raw(rows).concat() == from_raw_parts(source, length)
}
