"""All of the page that is not a view: header, sliders, editor, lessons and dialogs."""
