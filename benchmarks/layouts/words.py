"""The words of the simulated exports. Each entry has English, Ukrainian and Russian choices, then foreign ones.

The foreign headers are German, Polish, Spanish or a database's codes: `init` has no word of those languages.
"""

LANGUAGES = ("en", "uk", "ru")
FOREIGN = 3

HEADERS = {
    "vehicle": (
        "Bus|Vehicle|Unit No|Fleet #|ASSETNUM|Equipment ID|Truck|Reg No|vehicle_name",
        "Автобус|Гаражний №|Транспортний засіб|Держ. номер|ТЗ|Борт",
        "Автомобиль|Гаражный номер|Транспортное средство|Гос. номер|ТС|Машина",
        "Fahrzeug|Pojazd|Kennzeichen|Matrícula|EQUNR",
    ),
    "date": ("Date|Day|Trans Date|Timestamp", "Дата|День", "Дата|День", "Datum|Fecha|Dzień|BUDAT"),
    "clock": ("Time", "Час", "Время", "Uhrzeit|Hora|Godzina"),
    "month": ("Month|Period", "Місяць|Період", "Месяц|Период", "Monat|Mes|Miesiąc"),
    "meter": (
        "Odometer|Mileage|Meter Reading|ODO|Current Odometer|Hubometer",
        "Одометр|Пробіг|Показник спідометра",
        "Одометр|Пробег|Показания спидометра",
        "Tachostand|Licznik|Cuentakm|RECDV",
    ),
    "meter_before": ("Previous Odometer|Last Reading", "Попередній пробіг", "Предыдущие показания", "Vorher|Poprzedni"),
    "meter_out": (
        "Start Odometer|Initial mileage|Odo Out",
        "Спідометр на початок|Одометр при виїзді",
        "Спидометр выезда|Показания на начало",
        "Tacho Abfahrt|Licznik wyjazd",
    ),
    "meter_in": (
        "End Odometer|Final mileage|Odo In",
        "Спідометр на кінець|Одометр при поверненні",
        "Спидометр возвращения|Показания на конец",
        "Tacho Ankunft|Licznik powrót",
    ),
    "distance": (
        "Distance|Mileage|Km run|Distance (km)|Kilometres",
        "Пробіг|Пробіг, км|Відстань|Пройдено км",
        "Пробег|Пробег, км|Расстояние|Пройдено, км",
        "Strecke|Przebieg|Recorrido",
    ),
    "metres": ("odometerMeters|Odometer (m)|odometer_m", "Одометр, м", "Одометр, м", "Tachostand (m)|Licznik [m]"),
    "meter_kind": ("Meter Type|UOM|Units", "Од. виміру|Тип лічильника", "Ед. изм.|Тип счетчика", "Einheit|Jednostka"),
    "left": ("Departure|Start|Beginning|Trip start", "Виїзд|Початок", "Дата выезда|Начало", "Abfahrt|Salida"),
    "returned": ("Arrival|End|Trip end|Return", "Повернення|Кінець", "Дата возвращения|Конец", "Ankunft|Llegada"),
    "waybill": ("Trip No|Waybill", "Подорожній лист|Номер", "Путевой лист|Номер", "Beleg|Karta"),
    "fuel": ("Litres|Quantity|Fuel used", "Літри|Витрата палива", "Литры|Расход топлива", "Menge|Paliwo"),
    "driver": ("Driver|Operator", "Водій", "Водитель", "Fahrer|Kierowca"),
    "route": ("Route|Line", "Маршрут", "Маршрут", "Linie|Trasa"),
    "card": ("Card No|Account", "Картка", "Карта", "Konto|Tarjeta"),
    "riders": ("Passengers|Pupils on bus", "Пасажирів", "Пассажиров", "Fahrgäste|Viajeros"),
    "tracker": ("id|Device ID|IMEI", "ID трекера", "ID терминала", "Gerät|Nadajnik"),
    "speed": ("Speed|Max speed, km/h", "Швидкість, км/год", "Скорость, км/ч", "Tempo|Velocidad"),
    "model": ("Model|Make", "Модель|Марка", "Модель|Марка", "Baureihe|Marca"),
    "depot": ("Depot|Garage", "Депо|Колона", "Парк|Колонна", "Betriebshof|Zajezdnia"),
    "mechanic": ("Mechanic|Technician", "Механік|Виконавець", "Механик|Исполнитель", "Monteur|Wykonawca"),
    "row": ("No|#|Item", "№ з/п|№", "№ п/п|№", "Lfd|Lp"),
    "total": ("Total|Year total", "Разом|Всього", "Итого|Всего", "Gesamt|Razem"),
    "failed": (
        "Date out|Opened|Failure date|REPORTDATE|Out of service|Off road|Reported|Breakdown start",
        "Дата відмови|Відкрито|Початок ремонту|Дата заїзду|Дата сходу",
        "Дата отказа|Дата начала|Открыт|Поставлен в ремонт|Дата схода",
        "Ausfall|Zgłoszono|Entrada|AUSVN",
    ),
    "restored": (
        "Date back|Completed|ACTFINISH|Back in service|Returned|Repaired on|Actual end",
        "Дата відновлення|Завершено|Кінець ремонту|Дата виходу",
        "Дата окончания|Завершен|Выход из ремонта|Дата устранения",
        "Fertig|Naprawiono|Salida|AUSBS",
    ),
    "due": ("Due|Est. completion|TARGCOMPDATE|Promised", "Планове завершення", "Плановое окончание", "Frist|Termin"),
    "closed": ("Closed|Invoice date|Posted", "Наряд закрито|Дата оплати", "Дата закрытия|Дата счета", "Abgerechnet"),
    "entered": ("Entered|Date entered", "Дата внесення", "Дата ввода", "Erfasst|Wpisano"),
    "hours": ("Downtime (h)|Hours down|Duration", "Простій, год|Тривалість", "Простой, ч|Длительность", "Dauer (h)"),
    "minutes": ("Downtime (min)|Minutes down|DURATION_MINS", "Простій, хв", "Простой, мин", "Dauer (min)|Postój min"),
    "fault": (
        "Fault|Description|Complaint|Problem|Work done",
        "Несправність|Опис|Причина звернення",
        "Неисправность|Описание|Причина обращения",
        "Schaden|Usterka|Avería|KTEXT",
    ),
    "order": ("WO No|Work Order|WONUM|Reference|Job #", "№ наряду|Заявка", "№ заказ-наряда|Номер", "Auftrag|Zlecenie"),
    "kind": ("Type|WORKTYPE|Job Type|Repair class|Category", "Вид робіт|Тип", "Вид обслуживания|Тип", "Art|Rodzaj"),
    "order_status": ("Status|WO Status|State", "Статус|Стан", "Статус|Состояние", "Zustand|Estado"),
    "status": ("Status|State|Condition", "Стан|Статус", "Состояние|Статус", "Zustand|Estado"),
    "changed": ("Changed At|Since|Effective", "Дата зміни", "Дата изменения", "Geändert|Desde"),
    "labor": ("Labor Hours|ACTLABHRS|Man-hours", "Трудомісткість|Люд.-год", "Трудоемкость|Нормо-часы", "Aufwand"),
    "cost": ("Cost|Total Cost|Amount|subtotal", "Вартість|Сума, грн", "Стоимость|Сумма", "Betrag|Kwota|Importe"),
    "breakdown": ("Breakdown|Is failure|Unplanned", "Відмова|Аварійний", "Отказ|Аварийный", "Störung|Awaria"),
    "incident": ("Incident|Reason|Delay cause", "Причина|Подія", "Причина|Событие", "Grund|Motivo"),
    "delay": ("Min Delay|Delay", "Затримка, хв", "Задержка, мин", "Verspätung|Retraso"),
    "code": ("SPN|DTC|Fault code", "Код помилки", "Код ошибки", "Fehlernummer"),
}

# The cells of a category. One of the choices is used throughout a file; commas part the values within a choice.
VALUES = {
    "kinds": (  # a repair, another kind of repair, a service
        "Repair,Breakdown,Service|CM,EM,PM|Non-Scheduled,Emergency,Scheduled|Corrective,Road call,Preventive|"
        "Unplanned,Unplanned,Planned|REPAIR,REPAIR,PM-A",
        "Поточний ремонт,Аварійний ремонт,ТО-1|Позаплановий,Позаплановий,Плановий|ПР,ПР,ТО-2",
        "Текущий ремонт,Аварийный ремонт,ТО-2|Внеплановый,Внеплановый,Плановый|ТР,ТР,ТО-1",
        "Instandsetzung,Panne,Wartung|Z1,Z2,Z7",
    ),
    "order_states": (  # done, cancelled
        "Closed,Cancelled|CLOSE,CAN|Complete,Void|Done,Canceled",
        "Закрито,Скасовано|Виконано,Анульовано",
        "Закрыт,Отменен|Выполнен,Аннулирован",
        "Erledigt,Storniert",
    ),
    "states": (  # up, in repair, in service bay
        "In service,Repair,Maintenance|Active,In Shop,PM|Available,Breakdown,Scheduled service|"
        "OK,Under repair,Servicing",
        "На лінії,Ремонт,ТО|Справний,В ремонті,ТО-1|В роботі,Несправний,Техобслуговування",
        "На линии,Ремонт,ТО|Исправен,В ремонте,ТО-2|В работе,Неисправен,Техобслуживание",
        "Einsatz,Werkstatt,Wartung",
    ),
    "marks": ("X,|Yes,No|TRUE,FALSE|1,0", "так,ні|X,", "да,нет|X,", "X,"),
    "incidents": (  # the failure first
        "Mechanical,Diversion,Security,Held By,Weather|Vehicle breakdown,Heavy Traffic,Passenger ill,Late crew,Other",
        "Технічна несправність,Затор,Погода,Перекриття руху,Інше",
        "Техническая неисправность,Пробка,Погода,Перекрытие,Прочее",
        "Panne,Stau,Wetter,Umleitung,Sonstiges",
    ),
    "meters": ("Kilometers,Engine Hours|km,h", "км,мотогодини", "км,моточасы", "km,h"),
    "faults": (
        "Door will not close,Engine overheats,Brake pads worn,Battery flat,Air leak at rear axle,Wiper motor dead",
        "Не зачиняються двері,Перегрів двигуна,Знос гальмівних колодок,Розряджений акумулятор,Витік повітря,Стук у КПП",
        "Не закрывается дверь,Перегрев двигателя,Износ колодок,Разряжен аккумулятор,Утечка воздуха,Стук в КПП",
        "Tür schließt nicht,Motor zu heiß,Bremsbeläge abgenutzt,Akku ist leer,Luftverlust hinten,Wischer steht",
    ),
    "service": ("Oil and filter service", "Планове ТО", "Плановое ТО", "Ölwechsel nach Vorgabe"),
    "extra_line": ("Shop supplies", "Витратні матеріали", "Расходные материалы", "Kleinteile"),
    "months": (
        "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec|"
        "January,February,March,April,May,June,July,August,September,October,November,December",
        "Січень,Лютий,Березень,Квітень,Травень,Червень,Липень,Серпень,Вересень,Жовтень,Листопад,Грудень",
        "Январь,Февраль,Март,Апрель,Май,Июнь,Июль,Август,Сентябрь,Октябрь,Ноябрь,Декабрь",
        "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec",
    ),
    "heading": ("{}|Vehicle: {}|Bus {}", "{}|Автомобіль: {}", "{}|Автомобиль: {}", "{}|Wagen {}"),
    "subtotal": ("Total|{} Total|Subtotal", "Разом|Разом по {}", "Итого|Итого по {}", "Summe"),
    "usage_file": ("Mileage|km report|export", "Пробіг|Звіт", "Пробег|Отчет", "Daten|EXP_A"),
    "workshop_file": ("Breakdowns|Workshop|EXPORT2", "Ремонти|Журнал", "Ремонты|Журнал", "Liste|EXP_B"),
}
PEOPLE = ("J. Smith", "O. Koval", "A. Ivanov", "M. Garcia", "P. Novak", "L. Chen", "R. Singh")
