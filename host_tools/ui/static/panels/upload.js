// Takes a G-code file that is chosen, or dropped anywhere on the page.

import { $ } from "../dom.js";
import { request } from "../link.js";
import { showError } from "../notices.js";
import { state } from "../store.js";
import { showTab } from "../tabs.js";

function upload(file) {
  const largest = Number($("file").dataset.largestMb);
  if (file.size > largest * 1e6) {
    return showError(`${file.name} is larger than ${largest} MB. Split it, or use scara run.`);
  }
  showTab("job");
  const query = new URLSearchParams({ name: file.name, browser: state.browser });
  return request(`job?${query}`, { method: "POST", body: file });
}

$("drop").onclick = $("replace").onclick = () => $("file").click();
$("file").onchange = async ({ target }) => {
  if (target.files.length) await upload(target.files[0]);
  target.value = ""; // so that the same file can be chosen again
};

addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.toggle("dropping", event.dataTransfer.types.includes("Files"));
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  if (event.dataTransfer.files.length) upload(event.dataTransfer.files[0]);
});
