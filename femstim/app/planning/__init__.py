"""The screens that plan on a head: stimulation and TTFields."""
