# Included in place of a package that is switched off.
{}
