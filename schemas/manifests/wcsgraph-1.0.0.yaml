# Written by tools/write_manifest.py.
id: asdf://wcsgraph/manifests/wcsgraph-1.0.0
extension_uri: asdf://wcsgraph/extensions/wcsgraph-1.0.0
title: wcsgraph's graphs, frames and transforms
tags:
- tag_uri: asdf://wcsgraph/tags/affine-1.0.0
  schema_uri: asdf://wcsgraph/schemas/affine-1.0.0
- tag_uri: asdf://wcsgraph/tags/bounds-1.0.0
  schema_uri: asdf://wcsgraph/schemas/bounds-1.0.0
- tag_uri: asdf://wcsgraph/tags/celestial_frame-1.0.0
  schema_uri: asdf://wcsgraph/schemas/celestial_frame-1.0.0
- tag_uri: asdf://wcsgraph/tags/chain-1.0.0
  schema_uri: asdf://wcsgraph/schemas/chain-1.0.0
- tag_uri: asdf://wcsgraph/tags/composite_frame-1.0.0
  schema_uri: asdf://wcsgraph/schemas/composite_frame-1.0.0
- tag_uri: asdf://wcsgraph/tags/e_terms-1.0.0
  schema_uri: asdf://wcsgraph/schemas/e_terms-1.0.0
- tag_uri: asdf://wcsgraph/tags/fix_axes-1.0.0
  schema_uri: asdf://wcsgraph/schemas/fix_axes-1.0.0
- tag_uri: asdf://wcsgraph/tags/frame_graph-1.0.0
  schema_uri: asdf://wcsgraph/schemas/frame_graph-1.0.0
- tag_uri: asdf://wcsgraph/tags/generic_frame-1.0.0
  schema_uri: asdf://wcsgraph/schemas/generic_frame-1.0.0
- tag_uri: asdf://wcsgraph/tags/identity-1.0.0
  schema_uri: asdf://wcsgraph/schemas/identity-1.0.0
- tag_uri: asdf://wcsgraph/tags/inverse-1.0.0
  schema_uri: asdf://wcsgraph/schemas/inverse-1.0.0
- tag_uri: asdf://wcsgraph/tags/lookup_table-1.0.0
  schema_uri: asdf://wcsgraph/schemas/lookup_table-1.0.0
- tag_uri: asdf://wcsgraph/tags/pixel_frame-1.0.0
  schema_uri: asdf://wcsgraph/schemas/pixel_frame-1.0.0
- tag_uri: asdf://wcsgraph/tags/polynomial-1.0.0
  schema_uri: asdf://wcsgraph/schemas/polynomial-1.0.0
- tag_uri: asdf://wcsgraph/tags/remap-1.0.0
  schema_uri: asdf://wcsgraph/schemas/remap-1.0.0
- tag_uri: asdf://wcsgraph/tags/rotation-1.0.0
  schema_uri: asdf://wcsgraph/schemas/rotation-1.0.0
- tag_uri: asdf://wcsgraph/tags/scale-1.0.0
  schema_uri: asdf://wcsgraph/schemas/scale-1.0.0
- tag_uri: asdf://wcsgraph/tags/shift-1.0.0
  schema_uri: asdf://wcsgraph/schemas/shift-1.0.0
- tag_uri: asdf://wcsgraph/tags/sip-1.0.0
  schema_uri: asdf://wcsgraph/schemas/sip-1.0.0
- tag_uri: asdf://wcsgraph/tags/sky_matrix-1.0.0
  schema_uri: asdf://wcsgraph/schemas/sky_matrix-1.0.0
- tag_uri: asdf://wcsgraph/tags/sky_rotation-1.0.0
  schema_uri: asdf://wcsgraph/schemas/sky_rotation-1.0.0
- tag_uri: asdf://wcsgraph/tags/spectral_frame-1.0.0
  schema_uri: asdf://wcsgraph/schemas/spectral_frame-1.0.0
- tag_uri: asdf://wcsgraph/tags/stack-1.0.0
  schema_uri: asdf://wcsgraph/schemas/stack-1.0.0
- tag_uri: asdf://wcsgraph/tags/stokes_frame-1.0.0
  schema_uri: asdf://wcsgraph/schemas/stokes_frame-1.0.0
- tag_uri: asdf://wcsgraph/tags/tan-1.0.0
  schema_uri: asdf://wcsgraph/schemas/tan-1.0.0
- tag_uri: asdf://wcsgraph/tags/time_frame-1.0.0
  schema_uri: asdf://wcsgraph/schemas/time_frame-1.0.0
- tag_uri: asdf://wcsgraph/tags/wcs-1.0.0
  schema_uri: asdf://wcsgraph/schemas/wcs-1.0.0
