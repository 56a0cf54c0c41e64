//! [`Info`] as JSON.

use serde_json::{Value, json};

use super::show::{ValueText, band_name_json, nodata_json, with_bands};
use crate::{Info, Metadata, SampleType};

impl Info {
    /// The document that `bt2d info --json` prints.
    pub fn to_json(&self) -> String {
        let (metadata, shown) = (&self.metadata, ValueText::of(&self.metadata));
        let levels = self.levels.iter().map(|level| {
            json!({
                "side": level.side,
                "uniform": level.uniform,
                "split": level.split,
                "leaves": level.leaves,
                "pointer": level.pointer,
            })
        });
        let sections =
            self.sections.iter().map(|(name, bytes)| json!({"name": name, "bytes": bytes}));
        let document = json!({
            "width": self.width,
            "height": self.height,
            "sample_type": self.sample_type.name(),
            "values": self.values.iter().map(|&value| shown.json(value)).collect::<Value>(),
            "palette": metadata.palette,
            "nodata": metadata.exact_nodata().map(nodata_json),
            "names": shown.names_json(metadata),
            "transform": metadata.transform,
            "bounds": self.bounds(),
            "crs": metadata.crs.as_ref().map(ToString::to_string),
            "resolution": metadata.resolution.map(|r| json!({"x": r.x, "y": r.y, "unit": r.unit.name()})),
            "gdal_metadata": metadata.gdal_metadata.as_deref().map(String::from_utf8_lossy),
            "version": self.version,
            "profile": self.profile,
            "leaf_coding": self.leaf_coding,
            "scale": self.scale,
            "bytes": self.bytes,
            "bits_per_cell": self.bits_per_cell(),
            "parts": self.parts,
            "overviews": self.overviews.iter().map(|[w, h]| json!({"width": w, "height": h})).collect::<Value>(),
            "levels": levels.collect::<Value>(),
            "sections": sections.collect::<Value>(),
        });
        with_bands(&document, self.bands.iter().map(|(name, metadata)| band_json(name, metadata)))
    }
}

fn band_json(name: &str, metadata: &Metadata) -> Value {
    json!({
        "name": band_name_json(name),
        "sample_type": metadata.sample_type.map(SampleType::name),
        "nodata": metadata.exact_nodata().map(nodata_json),
        "palette": metadata.palette,
        "names": ValueText::of(metadata).names_json(metadata),
    })
}
