#include "band.h"

#include "classes.h"
#include "colours.h"
#include "dataset.h"

#include <charconv>

namespace bt2d {
namespace {

// The answer of the .aux.xml, or else the file's own, or else GDAL's default.
template <typename T, typename Ask>
T first_known(const Ask &ask_side_file, const std::optional<T> &own, int *found) {
    int is_known = FALSE;
    const T answer = ask_side_file(&is_known);
    if (found)
        *found = is_known || own.has_value();
    return is_known ? answer : own.value_or(answer);
}

template <typename T> std::optional<T> whole_nodata(const char *text) {
    if (!text)
        return std::nullopt;
    T number = 0;
    const auto [end, fault] = std::from_chars(text, text + strlen(text), number);
    return fault == std::errc() && *end == 0 ? std::optional(number) : std::nullopt;
}

} // namespace

Band::Band(GDALDataset &dataset, int number, Reader band)
    : CellBand(dataset, number, std::move(band)), metadata(metadata_of(reader)),
      name(metadata.name ? metadata.name : "") {
    if (const int bits = narrow_bits(metadata))
        show_item({STRUCTURE, "NBITS", std::to_string(bits), ""}, *this);
    if (metadata.sample_type == BT2D_I8 && SIGNED_BYTE == GDT_Byte)
        show_item({STRUCTURE, "PIXELTYPE", "SIGNEDBYTE", ""}, *this);
}

void Band::take_item(const Item &item) {
    const char *role = item.role.c_str(), *value = item.value.c_str();
    if (EQUAL(role, "scale") || EQUAL(role, "offset")) {
        offset = EQUAL(role, "offset") ? CPLAtofM(value) : offset.value_or(0);
        scale = EQUAL(role, "scale") ? CPLAtofM(value) : scale.value_or(1);
    } else if (EQUAL(role, "unittype")) {
        unit = item.value;
    } else if (EQUAL(role, "description")) {
        name = metadata.name ? name : item.value;
    } else if (EQUAL(role, "colorinterp")) {
        meaning = GDALGetColorInterpretationByName(value);
    } else {
        show_item(item, *this);
    }
}

void Band::restore_name() {
    if (!*GetDescription())
        GDALMajorObject::SetDescription(name.c_str());
}

double Band::GetNoDataValue(int *found) {
    std::optional<double> own;
    if (metadata.nodata)
        own = as_held(CPLAtof(metadata.nodata), eDataType);
    return first_known([&](int *known) { return CellBand::GetNoDataValue(known); }, own, found);
}

int64_t Band::GetNoDataValueAsInt64(int *found) {
    const auto own = whole_nodata<int64_t>(eDataType == GDT_Int64 ? metadata.nodata : nullptr);
    return first_known([&](int *known) { return CellBand::GetNoDataValueAsInt64(known); }, own,
                       found);
}

uint64_t Band::GetNoDataValueAsUInt64(int *found) {
    const auto own = whole_nodata<uint64_t>(eDataType == GDT_UInt64 ? metadata.nodata : nullptr);
    return first_known([&](int *known) { return CellBand::GetNoDataValueAsUInt64(known); }, own,
                       found);
}

double Band::GetOffset(int *found) {
    return first_known([&](int *known) { return CellBand::GetOffset(known); }, offset, found);
}

double Band::GetScale(int *found) {
    return first_known([&](int *known) { return CellBand::GetScale(known); }, scale, found);
}

const char *Band::GetUnitType() {
    const char *other = CellBand::GetUnitType();
    if (other && *other)
        return other;
    // Heights are in the unit of a vertical system.
    const OGRSpatialReference *system = unit.empty() ? poDS->GetSpatialRef() : nullptr;
    const char *vertical = nullptr;
    if (system && system->IsVertical())
        system->GetTargetLinearUnits("VERT_CS", &vertical);
    if (vertical)
        unit = vertical;
    return unit.c_str();
}

GDALColorInterp Band::GetColorInterpretation() {
    if (const GDALColorInterp other = CellBand::GetColorInterpretation(); other != GCI_Undefined)
        return other;
    return meaning.value_or(GetColorTable() ? GCI_PaletteIndex
                            : nBand == 1    ? GCI_GrayIndex
                                            : GCI_Undefined);
}

GDALColorTable *Band::GetColorTable() {
    if (GDALColorTable *other = CellBand::GetColorTable())
        return other;
    if (!colours)
        colours = colour_table(metadata);
    return colours->get();
}

char **Band::GetCategoryNames() {
    if (char **other = CellBand::GetCategoryNames())
        return other;
    if (!categories)
        categories = category_names(metadata);
    return categories->List();
}

GDALRasterAttributeTable *Band::GetDefaultRAT() {
    if (GDALRasterAttributeTable *other = CellBand::GetDefaultRAT())
        return other;
    if (!table)
        table = attribute_table(metadata);
    return table.get();
}

int Band::GetOverviewCount() {
    const size_t own = static_cast<Dataset *>(poDS)->overviews().size();
    return own > 0 ? static_cast<int>(own) : CellBand::GetOverviewCount();
}

GDALRasterBand *Band::GetOverview(int number) {
    const auto &own = static_cast<Dataset *>(poDS)->overviews();
    if (own.empty())
        return CellBand::GetOverview(number);
    return static_cast<size_t>(number) < own.size() ? own[number]->GetRasterBand(nBand) : nullptr;
}

} // namespace bt2d
