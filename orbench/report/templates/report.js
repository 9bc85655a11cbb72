const natural = new Intl.Collator("en", { numeric: true }).compare;

function compare(a, b) {
  const [x, y] = [a, b].map((cell) => Number(cell.dataset.key ?? Infinity));
  return x - y || natural(a.textContent, b.textContent);
}

for (const box of document.querySelectorAll(".table")) {
  const body = box.querySelector("tbody");
  const headers = [...box.querySelectorAll("th:has(button)")];
  headers.forEach((header, column) =>
    header.addEventListener("click", () => {
      const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      const order = (a, b) => direction * compare(a.cells[column], b.cells[column]);
      body.append(...[...body.rows].sort(order));
    }),
  );
  box.querySelector("input")?.addEventListener("input", ({ target }) => {
    const words = target.value.toLowerCase().split(/\s+/);
    for (const row of body.rows) {
      row.hidden = !words.every((word) => row.textContent.toLowerCase().includes(word));
    }
  });
}

document.getElementById("theme").addEventListener("click", () => {
  const { style } = document.documentElement;
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  style.colorScheme = (style.colorScheme || preferred) === "dark" ? "light" : "dark";
});
