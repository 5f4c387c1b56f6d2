// The Native component of components/framework/markup.py.
// Dash loads these files in alphabetical order, so none may use another while it loads.
window.ucnaLab = Object.assign(window.ucnaLab || {}, {
  Native: ({ tag, attributes, children }) =>
    children == null
      ? React.createElement(tag, attributes)
      : React.createElement(tag, attributes, children),
});
