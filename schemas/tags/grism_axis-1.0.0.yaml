%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/grism_axis-1.0.0"
title: A spectral axis behind a grating, a prism or both
description: >-
  The GRI and GRA algorithms of Greisen and others (2006, A&A 446, 747), section 5. The input is the
  offset from the reference point, in the SI unit of the variable. The variables are those of
  spectral_conversion.
type: object
properties:
  name: {type: string}
  variable:
    description: The variable that is given.
    $ref: "spectral_conversion-1.0.0#/definitions/variable"
  reference:
    description: Its value at an input of 0, where its slope is 1. FITS's CRVAL, in SI units.
    type: number
  groove_density:
    description: The grating's lines in a metre. FITS's PVi_0, G.
    type: number
  order:
    description: The order of diffraction. FITS's PVi_1, m.
    type: number
  incidence:
    description: The angle of the incoming ray, in degrees. FITS's PVi_2, alpha.
    type: number
  index:
    description: The prism's refractive index at the reference wavelength. FITS's PVi_3, n_r.
    type: number
  index_slope:
    description: The change of that index for a metre of wavelength. FITS's PVi_4.
    type: number
  out_of_plane:
    description: >-
      The angle of the incoming ray to the plane of dispersion, in degrees. FITS's PVi_5, epsilon.
    type: number
  camera_tilt:
    description: >-
      The angle between the reference ray and the camera's axis, in degrees. FITS's PVi_6, theta.
    type: number
  in_air:
    description: Whether the wavelength that is dispersed is that in air, as for GRA.
    type: boolean
  rest_frequency:
    description: The line's rest position, in Hz. At most one of the two rest positions is given.
    type: number
  rest_wavelength:
    description: The line's rest position, in metres in vacuum.
    type: number
required: [variable, reference, groove_density, order, incidence, index, index_slope, out_of_plane,
  camera_tilt, in_air]
additionalProperties: false
...
