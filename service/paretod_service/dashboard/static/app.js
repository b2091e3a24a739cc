// The page for each address, and the theme.

import { showTrouble } from "./api.js";
import { campaignPage } from "./campaign.js";
import { closeDialogs } from "./dom.js";
import { homePage } from "./home.js";
import { studyPage } from "./study.js";
import { tokensPage } from "./tokens.js";

const THEME = "paretod-theme";
const main = document.querySelector("main");
let leaving = null;

function route() {
  leaving?.abort();
  leaving = new AbortController();
  showTrouble(null);
  closeDialogs();
  main.replaceChildren();
  const [, kind, name] = location.hash.match(/^#\/(studies|campaigns)\/([^?]+)/) ?? [];
  const plain = name && new URLSearchParams(`name=${name}`).get("name");
  document.title = plain ? `${plain} · paretod` : "paretod";
  if (kind === "studies") studyPage(main, plain, leaving.signal);
  else if (kind === "campaigns") campaignPage(main, plain, leaving.signal);
  else if (location.hash === "#/tokens") tokensPage(main, leaving.signal);
  else homePage(main, leaving.signal);
}

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const toggle = document.getElementById("theme");

function applyTheme() {
  const theme = localStorage.getItem(THEME) ?? (systemIsDark.matches ? "dark" : "light");
  document.documentElement.dataset.theme = theme;
  toggle.textContent = theme === "dark" ? "Light" : "Dark";
  dispatchEvent(new Event("themechange"));
}

toggle.onclick = () => {
  localStorage.setItem(THEME, toggle.textContent.toLowerCase());
  applyTheme();
};
systemIsDark.onchange = applyTheme;
addEventListener("hashchange", () => {
  route();
  main.focus();
});
applyTheme();
route();
