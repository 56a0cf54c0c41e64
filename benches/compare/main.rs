//! Prints the comparison tables, in Markdown, for a folder of rasters:
//!
//! `cargo bench --bench compare -- [FOLDER] [--only NAME] [--plot FILE.svg]`

#[path = "../common/mod.rs"]
mod common;
mod plot;
mod processes;
mod reads;
mod sizes;
mod table;
mod timing;

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
struct Arguments {
    /// A folder of images. Sizes in its peers.tsv, if it has one, are compared too
    #[arg(default_value = "corpus")]
    folder: PathBuf,
    /// Only the files whose names hold this text
    #[arg(long, default_value = "")]
    only: String,
    /// Where to draw size against read time
    #[arg(long, default_value = "target/size-against-read-time.svg")]
    plot: PathBuf,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> std::io::Result<()> {
    let arguments = Arguments::parse();
    let listed = std::fs::read_to_string(arguments.folder.join("peers.tsv")).unwrap_or_default();
    let (mut tables, mut dots) = (table::Tables::default(), Vec::new());
    for raster in common::load_folder(&arguments.folder, &arguments.only) {
        eprintln!("measuring {}", raster.name);
        let mut formats = common::formats(&raster);
        let png = sizes::png_of(&raster);
        sizes::measure(&raster, &formats, png.len(), &listed, &mut tables);
        dots.extend(reads::gets(&raster, &mut formats, &mut tables));
        reads::batches(&raster, &mut formats, &mut tables);
        reads::areas(&raster, &png, &mut tables);
        processes::measure(&raster, &mut tables);
    }
    print!("{tables}");
    if let Some(folder) = arguments.plot.parent() {
        std::fs::create_dir_all(folder)?;
    }
    std::fs::write(&arguments.plot, plot::draw(&dots))?;
    eprintln!("drew {}", arguments.plot.display());
    Ok(())
}
