#include "geo_keys.h"

namespace bt2d {
namespace {

constexpr uint16_t DIRECTORY_TAG = 34735, DOUBLES_TAG = 34736, ASCII_TAG = 34737;
constexpr uint16_t ASCII = 2, SHORT = 3, DOUBLE = 12;
constexpr uint16_t RASTER_TYPE_KEY = 1025, PIXEL_IS_POINT = 2;

// An entry of a TIFF's directory, in this machine's byte order.
struct Entry {
    uint16_t tag, type;
    uint32_t count, value_or_offset;
};

class MemoryFile {
  public:
    MemoryFile() : name(CPLSPrintf("/vsimem/bt2d-keys-%p.tif", static_cast<void *>(this))) {}
    MemoryFile(const MemoryFile &) = delete;
    MemoryFile &operator=(const MemoryFile &) = delete;
    ~MemoryFile() {
        VSIUnlink(name.c_str());
        VSIUnlink((name + ".aux.xml").c_str());
    }

    const std::string name;
};

class TiffOfOneCell {
  public:
    template <typename T> void add(uint16_t tag, uint16_t type, const T *items, size_t count) {
        if (count == 0)
            return;
        Entry entry{tag, type, static_cast<uint32_t>(count), 0};
        if (count * sizeof(T) <= sizeof entry.value_or_offset) {
            memcpy(&entry.value_or_offset, items, count * sizeof(T));
        } else {
            entry.value_or_offset = static_cast<uint32_t>(bytes.size());
            append(items, count * sizeof(T));
        }
        entries.push_back(entry);
    }

    std::vector<GByte> finish() {
        const auto start = static_cast<uint32_t>(bytes.size());
        const auto count = static_cast<uint16_t>(entries.size());
        const uint16_t version = 42;
        bytes[0] = bytes[1] = CPL_IS_LSB ? 'I' : 'M';
        memcpy(&bytes[2], &version, sizeof version);
        memcpy(&bytes[4], &start, sizeof start);
        append(&count, sizeof count);
        append(entries.data(), entries.size() * sizeof(Entry));
        // No directory follows.
        bytes.resize(bytes.size() + 4);
        return bytes;
    }

  private:
    void append(const void *data, size_t size) {
        const auto *first = static_cast<const GByte *>(data);
        bytes.insert(bytes.end(), first, first + size);
        bytes.resize(bytes.size() + size % 2);
    }

    // The header, then the cell.
    std::vector<GByte> bytes = std::vector<GByte>(10);
    std::vector<Entry> entries;
};

template <typename T>
std::vector<T> items_at(const std::vector<GByte> &tiff, size_t at, size_t count) {
    if (at > tiff.size() || count > (tiff.size() - at) / sizeof(T))
        throw Failure(CPLE_AppDefined, "GDAL wrote GeoTIFF keys that cannot be read back");
    std::vector<T> items(count);
    if (count > 0)
        memcpy(items.data(), &tiff[at], count * sizeof(T));
    return items;
}

template <typename T> std::vector<T> tag_of(const std::vector<GByte> &tiff, uint16_t tag) {
    const size_t directory = items_at<uint32_t>(tiff, 4, 1)[0];
    size_t at = directory + 2;
    for (const Entry &entry :
         items_at<Entry>(tiff, at, items_at<uint16_t>(tiff, directory, 1)[0])) {
        const bool is_inside = entry.count * sizeof(T) <= sizeof entry.value_or_offset;
        if (entry.tag == tag)
            return items_at<T>(tiff, is_inside ? at + 8 : entry.value_or_offset, entry.count);
        at += sizeof(Entry);
    }
    return {};
}

GDALDriver &geotiff_driver() {
    if (GDALDriver *driver = GetGDALDriverManager()->GetDriverByName("GTiff"))
        return *driver;
    throw Failure(CPLE_NotSupported,
                  "coordinate systems need GDAL's GTiff driver; take it out of GDAL_SKIP");
}

} // namespace

OGRSpatialReference system_of(const Bt2dMetadata &metadata) {
    if (metadata.geo_key_count == 0)
        return OGRSpatialReference();
    TiffOfOneCell tiff;
    // Width, height, bits, black as 0, and the cell's offset and length.
    constexpr uint16_t IMAGE[][2] = {{256, 1}, {257, 1}, {258, 8}, {262, 1}, {273, 8}, {279, 1}};
    for (const auto &field : IMAGE)
        tiff.add(field[0], SHORT, &field[1], 1);
    tiff.add(DIRECTORY_TAG, SHORT, metadata.geo_keys, metadata.geo_key_count);
    tiff.add(DOUBLES_TAG, DOUBLE, metadata.geo_doubles, metadata.geo_double_count);
    const std::string ascii(metadata.geo_ascii, metadata.geo_ascii + metadata.geo_ascii_length);
    tiff.add(ASCII_TAG, ASCII, ascii.c_str(), ascii.empty() ? 0 : ascii.size() + 1);
    std::vector<GByte> bytes = tiff.finish();

    const MemoryFile file;
    const File held(VSIFileFromMemBuffer(file.name.c_str(), bytes.data(), bytes.size(), FALSE));
    const char *const drivers[] = {geotiff_driver().GetDescription(), nullptr};
    const char *const options[] = {"GEOREF_SOURCES=INTERNAL", nullptr};
    const char *const siblings[] = {CPLGetFilename(file.name.c_str()), nullptr};
    const GDALDatasetUniquePtr dataset(GDALDataset::Open(
        file.name.c_str(), GDAL_OF_RASTER | GDAL_OF_INTERNAL, drivers, options, siblings));
    const OGRSpatialReference *system = dataset ? dataset->GetSpatialRef() : nullptr;
    return system ? *system : OGRSpatialReference();
}

const char *area_or_point(const Bt2dMetadata &metadata) {
    for (size_t at = 4; at + 4 <= metadata.geo_key_count; at += 4)
        if (metadata.geo_keys[at] == RASTER_TYPE_KEY)
            return metadata.geo_keys[at + 3] == PIXEL_IS_POINT ? GDALMD_AOP_POINT : GDALMD_AOP_AREA;
    return nullptr;
}

double control_point_shift(const Bt2dMetadata &metadata) {
    const char *kind = area_or_point(metadata);
    return kind && EQUAL(kind, GDALMD_AOP_POINT) ? 0.5 : 0;
}

GeoKeys keys_of(const OGRSpatialReference *system, bool is_point) {
    if (!system && !is_point)
        return {};
    const MemoryFile file;
    CPLStringList options;
    options.AddString("BIGTIFF=NO").AddString("ENDIANNESS=NATIVE");
    GDALDatasetUniquePtr dataset(
        geotiff_driver().Create(file.name.c_str(), 1, 1, 1, GDT_Byte, options.List()));
    if (dataset && system)
        dataset->SetSpatialRef(system);
    if (dataset && is_point)
        dataset->SetMetadataItem(GDALMD_AREA_OR_POINT, GDALMD_AOP_POINT);
    dataset.reset();
    vsi_l_offset length = 0;
    const GByte *start = VSIGetMemFileBuffer(file.name.c_str(), &length, FALSE);
    const std::vector<GByte> tiff(start, start + length);
    GeoKeys keys{tag_of<uint16_t>(tiff, DIRECTORY_TAG), tag_of<double>(tiff, DOUBLES_TAG),
                 tag_of<uint8_t>(tiff, ASCII_TAG)};
    if (!keys.ascii.empty() && keys.ascii.back() == 0)
        keys.ascii.pop_back();
    return keys;
}

} // namespace bt2d
