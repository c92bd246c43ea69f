// What the browser scripts in assets/ find in the page.
type Json = Record<string, any>;

interface Window {
  dash_clientside: Json;
  DashRenderer: new (hooks: Json) => unknown;
  store: { getState(): Json };
  Plotly: Json;
  ecoepi: Json;
}
