// Puts every time into the reader's zone. Only the display changes: a run's day is still the server's.

const format = new Intl.DateTimeFormat(undefined, { timeZoneName: "short" });
const clock = new Intl.DateTimeFormat("en-US", {
  day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23",
});

function written(moment) {
  const parts = [...format.formatToParts(moment), ...clock.formatToParts(moment)];
  const { day, month, year, hour, minute, timeZoneName } = Object.fromEntries(parts.map((part) => [part.type, part.value]));
  return `${day} ${month} ${year}, ${hour}:${minute} ${timeZoneName}`;
}

function localise() {
  for (const time of document.querySelectorAll("time[datetime]:not([data-local])")) {
    time.dataset.local = "";
    time.textContent = written(new Date(time.dateTime));
  }
}

localise();
new MutationObserver(localise).observe(document.body, { childList: true, subtree: true });
