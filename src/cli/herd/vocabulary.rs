//! The words of herd7's command line that drover does not act on.

/// Options that style pictures, make herd7 talk, or concern tests that drover refuses.
#[rustfmt::skip]
pub const IGNORED: &[&str] = &[
    "arrowsize", "boxscale", "brackets", "classes", "cycles", "debug", "doshow", "dotcom",
    "dotheader", "dotmode", "dsiy", "edgeattr", "edgefontsizedelta", "edgemerge", "extrachars",
    "finalrfpos", "fixedsize", "fontname", "fontsize", "graph", "initpos", "initrfpos", "labelbox",
    "labelinit", "margin", "maxphantom", "mono", "morefences", "movelabel", "noid", "oneinit",
    "overlap", "pad", "penwidth", "ptscale", "relabel", "scale", "sep", "shift",
    "shortlegend", "showevents", "showfinalrf", "showinitrf", "showinitwrites", "showkind",
    "showlegend", "showobserved", "showpo", "showraw", "showthread", "siwidth", "splines",
    "squished", "symetric", "texmacros", "threadposy", "tikz", "unshow", "verbose", "withbox",
    "xscale", "yscale",
];

/// The same, without a value.
pub const IGNORED_SWITCHES: &[&str] = &["q", "v", "web"];

/// Options that would change the output, each with the value at which it does not.
pub const DEFAULT_ONLY: &[(&str, &str)] = &[
    ("badexecs", "true"),
    ("badflag", "none"),
    ("candidates", "false"),
    ("checkfilter", "true"),
    ("dumpallfaults", "false"),
    ("dumpes", "false"),
    ("endian", "little"),
    ("initwrites", "true"),
    ("machsize", "auto"),
    ("restrict", "none"),
    ("statelessrc11", "false"),
    ("strictskip", "false"),
    ("throughflag", "none"),
];

pub const UNSUPPORTED: &[&str] = &["evince", "gv", "preview", "switch", "view"];
