//! Prints the value of one cell: `cargo run --example lookup -- FILE.bt2d X Y`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, x, y] = arguments.as_slice() else {
        return Err("usage: lookup FILE.bt2d X Y".into());
    };
    let raster = bt2d::Reader::open(path)?;
    println!("{}", raster.get(x.parse()?, y.parse()?)?);
    Ok(())
}
