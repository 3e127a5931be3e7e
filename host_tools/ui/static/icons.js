// Puts a drawing into each element with a `data-icon`.

const SVG = "http://www.w3.org/2000/svg";
const PATHS = {
  close: "M6 6l12 12M18 6 6 18",
  down: "M6 9l6 6 6-6",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  erase: "M9 20l-5-5L14 5l6 6-9 9zM8 11l6 6M9 20h11",
  frame: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  hand: "M8 13V6M12 11V4M16 12V6M20 9v6a6 6 0 0 1-6 6h-2a6 6 0 0 1-5-3l-3-5",
  home: "M4 11l8-7 8 7M6 10v10h12V10M10 20v-5h4v5",
  minus: "M5 12h14",
  pause: "M8 5v14M16 5v14",
  play: "M7 5v14l12-7z",
  plus: "M5 12h14M12 5v14",
  stop: "M8.5 3h7L21 8.5v7L15.5 21h-7L3 15.5v-7z",
  target: "M12 3v4M12 17v4M3 12h4M17 12h4M12 6a6 6 0 1 0 0 12 6 6 0 0 0 0-12",
  theme: "M12 4a8 8 0 1 0 8 8 6 6 0 0 1-8-8z",
  up: "M6 15l6-6 6 6",
  upload: "M12 16V5M7 9l5-5 5 5M5 20h14",
};

export function addIcons(root) {
  for (const element of root.querySelectorAll("[data-icon]:not(:has(> svg))")) {
    const [icon, path] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
    icon.setAttribute("viewBox", "0 0 24 24");
    icon.setAttribute("aria-hidden", "true");
    path.setAttribute("d", PATHS[element.dataset.icon]);
    icon.append(path);
    element.prepend(icon);
  }
}
