"""The AED as an appliance: no screen and no keyboard, only its panel and its voice."""
