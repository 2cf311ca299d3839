// The <simeq-laboratory> element: its buttons, its sliders, and the draws made so far.
//
// Its children are the still picture, which shows in print and wherever scripts do not run. The
// rest lives in a shadow root, out of reach of the styles of the page or of JupyterLab.

import { number, samples } from "./charts.js";
import { VIEWS } from "./views.js";

const MOST_DRAWS = 10000;
const MANY = 2000;
const POURING_MS = 900;

function sliderMarkup({ name, label, stops }, value) {
  return `<div class="slider">
    <label for="${name}">${label}</label><b aria-hidden="true"></b>
    <input id="${name}" type="range" min="0" max="${stops.length - 1}" value="${
    stops.indexOf(value)
  }">
  </div>`;
}

function controlsMarkup({ sliders, model, held }) {
  return `<div class="live" role="group" aria-label="Laboratory">
    <div class="buttons">
      <button type="button" id="one">Draw one</button>
      <button type="button" id="many">Draw many</button>
      <button type="button" id="again">Draw again</button>
      <span class="count"></span>
    </div>
    <div class="stage"></div>
    <div class="sliders">${
    sliders.map((slider) => sliderMarkup(slider, model[slider.name])).join("")
  }</div>
    <p class="remark">${held}</p>
    <p class="spoken" role="status"></p>
  </div><slot></slot>`;
}

class Laboratory extends HTMLElement {
  connectedCallback() {
    if (this.shadowRoot) return; // JupyterLab detaches a cell that is out of sight, and puts it back
    this.settings = JSON.parse(this.getAttribute("data-settings"));
    this.view = VIEWS[this.settings.view];
    this.model = this.settings.model;
    this.seed = 1;
    this.count = this.view.opening;
    this.forget();

    const colours = this.settings.series.map(({ name, colour }) =>
      `.of-${name} { --colour: ${colour}; }`
    );
    const style = `<style>${Laboratory.style}${colours.join("")}</style>`;
    this.attachShadow({ mode: "open" }).innerHTML = style + controlsMarkup(this.settings);
    this.stage = this.part(".stage");
    this.listen();
    this.labelSliders();
    this.fitWidth();
    // Drawing changes the stage's height, which must not happen inside the observer's own call.
    new ResizeObserver(() => requestAnimationFrame(() => this.fitWidth())).observe(this.stage);
    // A browser may not wait for a lazy image when it prints.
    this.querySelector("img").loading = "eager";
  }

  part(selector) {
    return this.shadowRoot.querySelector(selector);
  }

  listen() {
    this.part("#one").addEventListener("click", () => this.drawOne());
    this.part("#many").addEventListener("click", () => this.drawMany());
    this.part("#again").addEventListener("click", () => this.drawAgain());
    for (const slider of this.settings.sliders) {
      this.part(`#${slider.name}`).addEventListener(
        "input",
        (event) => this.slide(slider, event.target),
      );
    }
    // The page cannot see that a slider has the focus, and would turn over at an arrow key.
    this.addEventListener(
      "keydown",
      (event) => event.key.startsWith("Arrow") && event.stopPropagation(),
    );
  }

  // Drop the results. The same seed gives the same random numbers when they are worked out again.
  forget() {
    this.series = this.settings.series.map((one) => ({ ...one, values: [] }));
    this.measure = this.view.measure(this);
  }

  fitWidth() {
    const width = this.stage.clientWidth;
    if (width === 0 || width === this.width) return;
    this.width = width;
    this.stage.style.minHeight = "";
    this.render();
  }

  render({ dropping = false } = {}) {
    for (let draw = this.series[0].values.length; draw < this.count; draw++) {
      const results = this.measure(draw);
      for (let i = 0; i < results.length; i++) this.series[i].values.push(results[i]);
    }
    const { markup, summary } = this.view.draw(this, this.width);
    this.stage.innerHTML = markup;
    this.stage.classList.toggle("dropping", dropping);
    // A legend that wraps and unwraps would shake the sliders under the reader's finger.
    this.stage.style.minHeight = `${this.stage.offsetHeight}px`;

    const full = this.count === MOST_DRAWS;
    const count = samples(this.count) + (full ? ", the most it holds" : "");
    this.part(".count").textContent = count;
    // A button that was truly disabled would drop the keyboard's focus.
    for (const id of ["#one", "#many"]) this.part(id).setAttribute("aria-disabled", full);
    if (!this.pouring) this.part(".spoken").textContent = `${count}. ${summary.join(" ")}`;
  }

  // End any pour that is under way, with all of its samples counted.
  settle() {
    if (!this.pouring) return;
    cancelAnimationFrame(this.pouring.frame);
    this.count = this.pouring.target;
    this.pouring = null;
  }

  drawOne() {
    this.settle();
    const room = this.count < MOST_DRAWS;
    if (room) this.count++;
    this.render({ dropping: room });
  }

  drawMany() {
    this.settle();
    const [from, began] = [this.count, performance.now()];
    // Stop at a round number, unless that would add only a few.
    const target = Math.min((Math.round(from / MANY) + 1) * MANY, MOST_DRAWS);
    const still = matchMedia("(prefers-reduced-motion: reduce)").matches;
    const pour = () => {
      const share = (performance.now() - began) / POURING_MS;
      if (still || share >= 1 || from === target) {
        this.settle();
      } else {
        this.count = from + Math.round(share * share * (target - from));
        this.pouring.frame = requestAnimationFrame(pour);
      }
      this.render();
    };
    this.pouring = { target };
    pour();
  }

  drawAgain() {
    this.settle();
    this.seed++;
    this.count = this.view.opening;
    this.forget();
    this.render({ dropping: true });
  }

  slide({ name, stops }, input) {
    // A sample needs more rows than instruments, so either slider halts short of the other.
    const allowed = (stop) => {
      const { T, k2 = 0 } = { ...this.model, [name]: stop };
      return T - k2 >= this.settings.spareRows;
    };
    let index = Number(input.value);
    while (!allowed(stops[index])) index += name === "T" ? 1 : -1;
    input.value = index;
    this.model[name] = stops[index];
    this.labelSliders();
    this.forget();
    this.render();
  }

  labelSliders() {
    for (const { name, symbol } of this.settings.sliders) {
      const value = this.model[name];
      const input = this.part(`#${name}`);
      const words = Number.isInteger(value) ? number(value, 0) : String(value).replace("-", "−");
      input.setAttribute("aria-valuetext", words);
      input.previousElementSibling.textContent = `${symbol} = ${words}`;
    }
  }
}

// A page holds one copy of this script for each laboratory on it.
export function register(style) {
  Laboratory.style = style;
  if (!customElements.get("simeq-laboratory")) {
    customElements.define("simeq-laboratory", Laboratory);
  }
}
