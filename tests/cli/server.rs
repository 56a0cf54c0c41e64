//! A web server on loopback that can be told to misbehave.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::sync::{Arc, Mutex};

#[derive(Clone)]
pub struct Request {
    /// How many came before it.
    pub number: usize,
    pub connection: usize,
    pub target: String,
    head: String,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut fields = self.head.lines().filter_map(|line| line.split_once(": "));
        fields.find(|(other, _)| other.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    pub fn range(&self) -> Range<usize> {
        let (first, last) =
            self.header("range").unwrap()["bytes=".len()..].split_once('-').unwrap();
        first.parse().unwrap()..last.parse::<usize>().unwrap() + 1
    }

    /// What a sound server answers.
    pub fn serve(&self, file: &[u8]) -> Reply {
        Reply::range(file, self.range())
    }
}

pub struct Reply {
    status: u16,
    headers: String,
    body: Vec<u8>,
    /// Closes the connection after this many bytes of the reply.
    cut: Option<usize>,
}

impl Reply {
    pub fn new(status: u16, body: &[u8]) -> Self {
        Self { status, headers: String::new(), body: body.to_vec(), cut: None }
    }

    pub fn range(file: &[u8], Range { start, end }: Range<usize>) -> Self {
        let (length, end) = (file.len(), end.min(file.len()));
        if start >= length {
            return Self::new(416, b"").with("Content-Range", &format!("bytes */{length}"));
        }
        let range = format!("bytes {start}-{}/{length}", end - 1);
        Self::new(206, &file[start..end]).with("Content-Range", &range)
    }

    pub fn redirect(location: &str) -> Self {
        Self::new(302, b"moved").with("Location", location)
    }

    pub fn with(self, name: &str, value: &str) -> Self {
        Self { headers: format!("{}{name}: {value}\r\n", self.headers), ..self }
    }

    pub fn cut_after(self, bytes: usize) -> Self {
        Self { cut: Some(bytes), ..self }
    }
}

pub struct Server {
    pub port: u16,
    log: Arc<Mutex<Vec<Request>>>,
}

impl Server {
    /// It runs until the tests end. It also acts as a proxy, whose every tunnel leads to itself.
    pub fn start(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { port: listener.local_addr().unwrap().port(), log: Arc::default() };
        let (log, answer) = (server.log.clone(), Arc::new(answer));
        std::thread::spawn(move || {
            for (connection, stream) in listener.incoming().flatten().enumerate() {
                let (log, answer) = (log.clone(), answer.clone());
                std::thread::spawn(move || converse(&stream, connection, &log, &*answer));
            }
        });
        server
    }

    pub fn address(&self, target: &str) -> String {
        format!("http://127.0.0.1:{}/{target}", self.port)
    }

    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().clone()
    }
}

fn converse(
    mut stream: &TcpStream,
    connection: usize,
    log: &Mutex<Vec<Request>>,
    answer: &dyn Fn(&Request) -> Reply,
) -> Option<()> {
    stream.set_nodelay(true).ok()?;
    let mut input = BufReader::new(stream);
    loop {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            input.read_line(&mut head).ok().filter(|&length| length > 0)?;
        }
        let (target, mut log) = (head.split(' ').nth(1)?.to_owned(), log.lock().unwrap());
        let request = Request { number: log.len(), connection, target, head };
        log.push(request.clone());
        drop(log);
        if request.head.starts_with("CONNECT") {
            stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").ok()?;
            continue;
        }
        let Reply { status, headers, body, cut } = answer(&request);
        let head =
            format!("HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\n\r\n", body.len());
        let bytes = [head.as_bytes(), &body].concat();
        stream.write_all(&bytes[..cut.unwrap_or(usize::MAX).min(bytes.len())]).ok()?;
        if cut.is_some() {
            return None;
        }
    }
}
