// Django's date widgets take "Today" and "Now" from the browser. Here they are the venue's.
window.addEventListener("load", () => {
  const { DateTimeShortcuts: shortcuts, CalendarNamespace: calendar } = window;
  const clock = document.getElementById("venue-clock");
  if (!shortcuts || !clock) return;

  // With no zone, Japan's time is read as the browser's own, which is what the widgets print.
  const ahead = new Date(clock.dateTime) - Date.now();
  shortcuts.now = () => new Date(Date.now() + ahead);

  const draw = calendar.draw;
  calendar.draw = (month, year, id, ...rest) => {
    draw.call(calendar, month, year, id, ...rest);
    const today = shortcuts.now();
    const thisMonth = month == today.getMonth() + 1 && year == today.getFullYear();
    for (const day of document.getElementById(id).querySelectorAll("td")) {
      day.classList.toggle("today", thisMonth && Number(day.textContent) === today.getDate());
    }
  };
  for (const each of shortcuts.calendars) each.drawDate(shortcuts.now().getMonth() + 1, shortcuts.now().getFullYear());
  for (const note of document.querySelectorAll(".timezonewarning")) note.textContent = "Japan time";
});
