// GDAL's metadata items, in the XML of a GeoTIFF's tag.
#pragma once

#include "library.h"

#include <tuple>
#include <vector>

namespace bt2d {

struct Item {
    std::string domain, name, value;
    // Empty, or what the item is instead of metadata: "scale", "unittype" and so on.
    std::string role;
    // Whether it is said of the band, and not of the file that the band came from.
    bool is_of_band = false;

    bool operator<(const Item &other) const {
        return std::tie(domain, name, value) < std::tie(other.domain, other.name, other.value);
    }
};

std::vector<Item> parse_items(const Bt2dMetadata &metadata, const std::string &file);
std::string items_as_xml(const std::vector<Item> &items);

// Adds an item, without marking the .aux.xml as changed.
void show_item(const Item &item, GDALMajorObject &object);

// The items of a source that are worth keeping.
std::vector<Item> items_of(GDALMajorObject &object, bool is_band, const std::string &file);

} // namespace bt2d
