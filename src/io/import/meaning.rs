//! Settles what the cells of an image mean: which band, which are hidden, and what is nodata.

use super::ImportOptions;
use super::image::{BeforeHiding, ImageSource};
use super::opener::Opener;
use super::survey::{Hidden, Survey};
use crate::io::common::band::choose_band;
use crate::io::common::convert::Recipe;
use crate::io::common::missing::{Missing, in_precision};
use crate::io::common::spare::{SpareValues, type_with_room};
use crate::io::common::stored::StoredImage;
use crate::io::side::{Precedence, SideFiles, unused};
use crate::nodata::whole_number;
use crate::{Error, Metadata, Nodata, Observer, Result, SampleType, Warning};

/// The facts about one image, as they are settled.
struct Meaning<'a> {
    survey: Survey<'a>,
    recipe: Recipe,
    metadata: Metadata,
    warnings: Vec<Warning>,
    before_hiding: Option<BeforeHiding>,
}

pub(super) fn settle<'a>(
    mut opener: Opener<'a>,
    mut side: SideFiles,
    precedence: Precedence,
    options: &ImportOptions,
    observer: &'a mut dyn Observer,
) -> Result<ImageSource> {
    let mut image = opener.image(observer)?;
    let band = options.band.map(|band| choose_band(band, image.bands)).transpose()?;
    let mut warnings: Vec<_> = image.warnings.drain(..).map(Warning::new).collect();
    if let Some(path) = side.mask.take() {
        warnings.extend(opener.add_mask(&path, &mut image).err().map(|why| unused(&path, why)));
    }
    let mut metadata = image.metadata.clone();
    metadata.sample_type.get_or_insert(image.layout.sample_type());
    metadata.max_value = metadata.max_value.or(image.layout.max_value());
    side.place(&mut metadata, precedence);
    let recipe = Recipe {
        values: image.band(band.unwrap_or(0)),
        true_colour: image.true_colour.filter(|_| band.is_none()),
        alpha: None,
        mask: image.mask.as_ref().map(|mask| mask.band(opener.mask_band())),
        missing: Missing::default(),
    };
    let survey = Survey { opener, observer, has_looked: false };
    let mut meaning = Meaning { survey, recipe, metadata, warnings, before_hiding: None };

    let is_data = !image.is_picture || meaning.metadata.is_georeferenced();
    let hidden = match band {
        None if image.bands == 2 && is_data => meaning.try_alpha(&image)?,
        None => None,
        Some(band) => {
            meaning.warn_of_transparency(&image, band);
            None
        }
    };
    let is_colour = meaning.recipe.true_colour.is_some();
    meaning.warnings.extend(side.describe(&mut meaning.metadata, precedence, is_colour));
    let asked = options.nodata.filter(|_| !is_colour);
    let replaced = asked.and(meaning.metadata.exact_nodata());
    if let Some(nodata) = asked {
        meaning.warnings.extend(replace_nodata(&mut meaning.metadata, nodata));
    }
    meaning.fit_nodata()?;
    meaning.hide(hidden)?;

    let Meaning { survey, mut recipe, metadata, warnings, before_hiding } = meaning;
    recipe.missing = Missing::new(&metadata, replaced);
    image.mask.take_if(|_| recipe.mask.is_none());
    let mut source = ImageSource {
        image,
        recipe,
        limits: survey.opener.limits,
        metadata,
        colour_nodata: options.nodata,
        warnings,
        before_hiding,
        was_surveyed: survey.has_looked,
        reading: None,
    };
    if source.image.chunks.is_none() {
        source.start_rows()?;
    }
    Ok(source)
}

/// Gives a raster the nodata that was asked for, which takes the place of a transparent value.
pub(super) fn replace_nodata(metadata: &mut Metadata, nodata: Nodata) -> Option<Warning> {
    let old = metadata.nodata_value();
    metadata.set_nodata(nodata);
    let old = old.filter(|&old| Some(old) != metadata.nodata_value())?;
    let mut was_transparent = metadata.colour_key.take().is_some();
    let palette = metadata.palette.as_mut().filter(|_| metadata.true_colour.is_none());
    if let Some([.., alpha @ 0]) = palette.and_then(|p| p.get_mut(usize::try_from(old).ok()?)) {
        (*alpha, was_transparent) = (255, true);
    }
    was_transparent.then(|| {
        Warning::new(format!("the nodata is now {nodata}, so {old} is no longer transparent"))
    })
}

impl Meaning<'_> {
    fn warn(&mut self, message: impl Into<String>) {
        self.warnings.push(Warning::new(message));
    }

    fn warn_of_transparency(&mut self, image: &StoredImage, band: usize) {
        let has_key = image.true_colour.is_some_and(|colour| colour.key.is_some());
        if has_key || image.alpha.is_some_and(|alpha| alpha != band) {
            self.warn(format!(
                "band {} is taken as it is stored, so any transparent cells count like the rest",
                band + 1
            ));
        }
    }

    /// Takes the first of two bands for values, if the second is all or nothing.
    fn try_alpha(&mut self, image: &StoredImage) -> Result<Option<Hidden>> {
        let recipe = Recipe { alpha: Some(image.band(1)), true_colour: None, ..self.recipe };
        let list_values = !self.metadata.is_float();
        let hidden = self.survey.hidden(&recipe, self.metadata.max_value, list_values)?;
        if !hidden.is_partial {
            self.recipe = recipe;
            return Ok(Some(hidden));
        }
        if self.recipe.true_colour.is_none() {
            return Err(Error::unsupported(
                "the alpha band makes some cells partly transparent, which values cannot be; \
                 take the values without it, with --band 1 (the band option)",
            ));
        }
        // These described the first band, and the values will number colours.
        self.metadata.names.clear();
        Ok(None)
    }

    /// Makes the nodata the number that cells of this sample type hold for it.
    fn fit_nodata(&mut self) -> Result<()> {
        let Some(nodata) = self.metadata.exact_nodata() else { return Ok(()) };
        self.metadata.set_nodata(nodata);
        if !self.metadata.is_float() {
            return Ok(());
        }
        let (stated, bits) = (nodata.to_f64(), self.recipe.values.layout.bits);
        let nearest = in_precision(stated, bits);
        if whole_number(nearest).is_some() {
            self.metadata.nodata = Some(nearest);
        }
        if may_be_rounded(stated, bits)
            && let Some(number) = self.survey.unrounded(&self.recipe, stated)?
        {
            self.metadata.nodata = Some(number);
            let number = Nodata::Float(number);
            self.warn(format!("the nodata {nodata} is taken to be the cells' {number}, rounded"));
        }
        Ok(())
    }

    /// Finds a nodata for the hidden cells, if there are any. `known` is an earlier survey.
    fn hide(&mut self, known: Option<Hidden>) -> Result<()> {
        if !self.recipe.hides() {
            return Ok(());
        }
        let is_colour = self.recipe.true_colour.is_some();
        let own_type = self.metadata.sample_type.unwrap_or(SampleType::I64);
        let value = self.metadata.nodata_value();
        let roomy_type = value.and_then(|value| type_with_room(own_type, value));
        let list_values = roomy_type.is_none() && !is_colour && !self.metadata.is_float();
        let hidden = match known {
            Some(hidden) => hidden,
            None => self.survey.hidden(&self.recipe, None, list_values)?,
        };
        let (earlier, nodata) = (self.warnings.len(), self.metadata.nodata);
        let hider = if self.recipe.alpha.is_some() { "alpha band" } else { "mask" };
        if !hidden.is_any {
            (self.recipe.alpha, self.recipe.mask) = (None, None);
        } else if is_colour {
            if value.is_none() {
                self.warn("the cells that the mask hides become nodata: 0, a transparent colour");
            }
        } else if let Some(roomy_type) = roomy_type {
            self.widen(roomy_type);
        } else {
            let nodata = self.unused_nodata(own_type, &hidden)?;
            self.metadata.set_nodata(nodata);
            self.warn(format!(
                "the cells that the {hider} hides become nodata, with the value {nodata}, which no \
                 other cell has; --nodata V (the nodata option) chooses another"
            ));
        }
        if hidden.is_any && !is_colour {
            let warnings = self.warnings.split_off(earlier);
            self.before_hiding = Some(BeforeHiding { sample_type: own_type, nodata, warnings });
        }
        Ok(())
    }

    fn widen(&mut self, sample_type: SampleType) {
        if self.metadata.sample_type.replace(sample_type) != Some(sample_type) {
            let name = sample_type.name();
            self.warn(format!("the sample type becomes {name}, to have room for the nodata"));
        }
    }

    fn unused_nodata(&mut self, own_type: SampleType, hidden: &Hidden) -> Result<Nodata> {
        if self.metadata.is_float() {
            return Ok(Nodata::Float(f64::NAN));
        }
        let none_left = || {
            Error::limit(
                "the raster has too many values to find an unused one for its hidden cells; \
                 name one with --nodata V (the nodata option)",
            )
        };
        let visible = hidden.visible.as_ref().ok_or_else(none_left)?;
        let is_free =
            |value: &i64| !visible.contains(value) && !self.metadata.names.contains_key(value);
        // A mask that hides just the zeros only says that they are nodata, so no cell need change.
        let zero = Some(0).filter(|_| hidden.are_all_zero && self.recipe.alpha.is_none());
        let spare = SpareValues::of(own_type);
        let inwards = (0..spare.count).map(|place| spare.nth(place));
        let value = zero.into_iter().chain(inwards).find(is_free).unwrap_or(spare.beyond());
        self.widen(type_with_room(own_type, value).ok_or_else(none_left)?);
        Ok(Nodata::Integer(value.into()))
    }
}

/// Whether a float nodata may have lost digits on being printed. Others need no look at the cells.
fn may_be_rounded(nodata: f64, bits: u8) -> bool {
    let is_small_and_whole = nodata.fract() == 0.0 && nodata.abs() < 1e7;
    let is_short = format!("{nodata:.14e}").parse() == Ok(nodata);
    nodata.is_finite() && !is_small_and_whole && (is_short || in_precision(nodata, bits) != nodata)
}
