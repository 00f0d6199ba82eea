//! A relay on loopback that lets through only so many of a worker's bytes. It pins a run at its middle for as
//! long as a test likes, however fast or slow the machine is.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

/// Even a shut valve lets a worker say hello.
const GREETING_BYTES: usize = 1024;

pub struct Valve {
    pub url: String,
    allowance: Arc<(Mutex<usize>, Condvar)>,
}

impl Valve {
    /// A shut valve in front of whichever coordinator the join file names.
    pub fn before(join_file: PathBuf) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let valve = Self { url, allowance: Arc::default() };
        let allowance = valve.allowance.clone();
        thread::spawn(move || {
            for worker in listener.incoming().flatten() {
                let Ok(access) = inforce_proto::Access::read(&join_file) else { continue };
                let Ok(coordinator) = TcpStream::connect(access.url.trim_start_matches("http://")) else {
                    continue;
                };
                let (mut from, mut to) = (coordinator.try_clone().unwrap(), worker.try_clone().unwrap());
                thread::spawn(move || {
                    let _ = io::copy(&mut from, &mut to);
                    to.shutdown(Shutdown::Both)
                });
                let allowance = allowance.clone();
                thread::spawn(move || meter(worker, coordinator, &allowance));
            }
        });
        valve
    }

    /// Lets this many more bytes through, and no more.
    pub fn allow(&self, bytes: usize) {
        *self.allowance.0.lock().unwrap() = bytes;
        self.allowance.1.notify_all();
    }

    pub fn open(&self) {
        self.allow(usize::MAX);
    }
}

fn meter(mut from: TcpStream, mut to: TcpStream, (left, more): &(Mutex<usize>, Condvar)) {
    let (mut buffer, mut passed) = ([0; 2048], 0);
    to.set_nodelay(true).unwrap();
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        passed += count;
        if passed > GREETING_BYTES {
            *more.wait_while(left.lock().unwrap(), |left| *left < count).unwrap() -= count;
        }
        if to.write_all(&buffer[..count]).is_err() {
            break;
        }
    }
    let _ = to.shutdown(Shutdown::Both);
}
