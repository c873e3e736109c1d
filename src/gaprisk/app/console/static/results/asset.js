// The VaR and expected shortfall of a plain holding of the asset, with no guarantee.

import { post } from "../core/api.js";
import { card, fill, h, note, problem, warnings } from "../core/dom.js";
import { level, percent } from "../core/format.js";
import { words } from "../core/names.js";
import { table } from "../core/table.js";
import { choice } from "../forms/controls.js";
import { isRateModel } from "../forms/terms.js";

const TITLE = "The asset's own VaR";
const HORIZONS = [
  [1 / 252, "1 trading day"],
  [10 / 252, "10 trading days"],
  [1 / 12, "1 month"],
  [1 / 4, "3 months"],
  [1, "1 year"],
];
const LEVELS = [0.95, 0.99, 0.999];

/** The service has no instant answer for the others. */
const isOffered = (model, market) =>
  model.type === "jump_diffusion" && ["curve", undefined].includes(market?.rate.type);

function figures({ tail, normal_tail: normal, measure, warnings: all }) {
  const loss = (figure) => percent(figure.value);
  const rows = tail.map((each, index) => [
    level(each.level),
    ...[each, normal[index]].flatMap((law) => [loss(law.value_at_risk), loss(law.expected_shortfall)]),
  ]);
  return [
    table(["Level", "VaR", "Expected shortfall", "VaR, if normal", "Expected shortfall, if normal"], rows, {
      sortable: false,
    }),
    note(
      `Losses as a share of the value held, under the ${words(measure).toLowerCase()} measure. `,
      "“If normal” takes a normal log return with the same mean and deviation.",
    ),
    warnings(all.filter(({ code }) => code !== "calibration_has_warnings")),
  ];
}

function panel({ model, market }, shortest = 0) {
  const horizon = choice("Holding period", HORIZONS);
  horizon.set(HORIZONS.slice(1).find(([years]) => years >= 0.99 * shortest)?.[0] ?? 1);
  const output = h(".stack");
  let latest;
  async function load() {
    const request = { model, market, horizon: horizon.get(), levels: LEVELS };
    latest = request;
    output.inert = true;
    const content = await post("analytics/asset-risk", request).then(figures, problem);
    if (latest !== request) return;
    fill(output, content);
    output.inert = false;
  }
  horizon.input.oninput = load;
  return { node: h(".stack", h(".fields.filters.period", horizon.node), output), load };
}

/** For a fit. Its first holding period is no shorter than the data's own. */
export function assetRisk({ model, market, per_year: perYear }) {
  if (isRateModel(model)) return null;
  if (!isOffered(model, market))
    return card(TITLE, note("The service gives this for Black-Scholes and the jump families only."));
  const { node, load } = panel({ model, market }, perYear && 1 / perYear);
  load();
  return card(TITLE, node);
}

/** For a request, whose `model` may name a fit. Nothing is computed until it is opened. */
export function foldedAssetRisk(model, request) {
  if (!isOffered(model, request.market)) return null;
  const { node, load } = panel(request);
  const fold = h("details.card.unprinted", h("summary", TITLE), node);
  fold.addEventListener("toggle", load, { once: true });
  return fold;
}
